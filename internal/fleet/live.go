package fleet

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"skyagent/internal/guard"
	"skyagent/internal/status"
	"skyagent/internal/status/health"
)

const (
	liveTimeout     = 3 * time.Second
	liveAtOnce      = 256     // a fleet that is switched off costs one timeout
	maxLiveBytes    = 1 << 20 // a status is about 2 kB, and more with a mission's conflicts
	maxLiveText     = 300     // characters
	maxLiveProblems = 20
)

// Contact says how asking a drone went.
type Contact string

// The outcomes. Only the first comes with a status.
const (
	Answered     Contact = "ok"
	Unreachable  Contact = "unreachable"
	TimedOut     Contact = "timeout"
	Redirected   Contact = "redirected"
	Unauthorized Contact = "unauthorized"
	BadAnswer    Contact = "bad_answer"
	WrongDrone   Contact = "wrong_drone"
)

// Live is what a drone says of itself now, or why it said nothing.
type Live struct {
	Contact Contact `json:"contact"`
	Message string  `json:"message,omitempty"` // the cause and the fix, unless it answered

	State      guard.Level       `json:"state,omitempty"`
	Zone       string            `json:"zone,omitempty"`   // of a warning or a breach
	Reason     string            `json:"reason,omitempty"` // why the state is unknown
	Protection *guard.Protection `json:"protection,omitempty"`
	Flying     *bool             `json:"flying,omitempty"` // nil with no link to the autopilot
	UnsentLogs *int              `json:"unsent_logs,omitempty"`
	Publish    string            `json:"publish,omitempty"`
	Cluster    string            `json:"cluster,omitempty"`
	Health     []health.Problem  `json:"health,omitempty"`
}

// liveClient uses no proxy and follows no redirect, so that a token goes only to its own URL.
var liveClient = &http.Client{
	Transport:     &http.Transport{DisableKeepAlives: true, MaxResponseHeaderBytes: 16 << 10},
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// AskLive asks the drones side by side. The answers are in the roster's order, and nil where it gives no URL.
func AskLive(ctx context.Context, roster []Member) []*Live {
	return askAll(ctx, liveClient, roster)
}

func askAll(ctx context.Context, client *http.Client, roster []Member) []*Live {
	answers, turns := make([]*Live, len(roster)), make(chan struct{}, liveAtOnce)
	var asking sync.WaitGroup
	for i, member := range roster {
		if member.URL != nil {
			turns <- struct{}{}
			asking.Go(func() {
				answers[i] = ask(ctx, client, member)
				<-turns
			})
		}
	}
	asking.Wait()
	return answers
}

func ask(ctx context.Context, client *http.Client, m Member) *Live {
	ctx, cancel := context.WithTimeout(ctx, liveTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, m.URL.JoinPath("v1", "status").String(), nil)
	if err != nil {
		return noStatus(Unreachable, "the roster's url is no address: correct it")
	}
	if m.Token != "" {
		request.Header.Set("Authorization", "Bearer "+m.Token)
	}
	response, err := client.Do(request)
	if err != nil {
		return notReached(err, m.URL.Host)
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return refused(response.StatusCode, m)
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, maxLiveBytes+1))
	if err != nil {
		return notReached(err, m.URL.Host)
	}
	if len(body) > maxLiveBytes {
		return noStatus(BadAnswer, "%s sent over %d MB, which is no status: check the roster's url", m.URL.Host, maxLiveBytes>>20)
	}
	return readLive(body, m)
}

func noStatus(contact Contact, format string, args ...any) *Live {
	return &Live{Contact: contact, Message: fmt.Sprintf(format, args...)}
}

// notReached never quotes the error, which holds the URL and whatever the far end sent.
func notReached(err error, host string) *Live {
	_, noName := errors.AsType[*net.DNSError](err)
	_, badCertificate := errors.AsType[*tls.CertificateVerificationError](err)
	operation, _ := errors.AsType[*net.OpError](err)
	switch {
	case noName:
		return noStatus(Unreachable, "the name of %s could not be looked up: the drone may be off, or the roster's url wrong", host)
	case errors.Is(err, context.DeadlineExceeded):
		return noStatus(TimedOut, "%s gave no answer in %s: the drone may be off or out of range", host, liveTimeout)
	case errors.Is(err, syscall.ECONNREFUSED):
		return noStatus(Unreachable, "%s refused the connection: check that skyagent runs there, and its http.listen", host)
	case badCertificate:
		return noStatus(Unreachable, "the certificate of %s is not trusted here: renew it, or correct the roster's url", host)
	case operation != nil, errors.Is(err, io.EOF), errors.Is(err, context.Canceled):
		return noStatus(Unreachable, "%s could not be reached: the drone may be off or out of range", host)
	}
	return noStatus(BadAnswer, "%s sent a broken answer: check the port in the roster's url, and whether it is http or https", host)
}

func refused(code int, m Member) *Live {
	switch host := m.URL.Host; {
	case code/100 == 3:
		return noStatus(Redirected, "%s redirects elsewhere, which is not followed: put the drone's own address in the roster", host)
	case code == http.StatusForbidden:
		return noStatus(Unauthorized, "%s forbids the request: set http.token on the drone, and add ?token=TOKEN to the roster's url", host)
	case code == http.StatusUnauthorized && m.Token == "":
		return noStatus(Unauthorized, "%s wants a token: add ?token=TOKEN to the roster's url, with the drone's http.token", host)
	case code == http.StatusUnauthorized:
		return noStatus(Unauthorized, "%s refused the roster's token: give it the drone's http.token", host)
	}
	return noStatus(BadAnswer, "%s answered HTTP %d, not a status: check the roster's url", m.URL.Host, code)
}

// readLive takes only the fields that it needs, so that a drone of another version is understood.
func readLive(body []byte, m Member) *Live {
	var said struct {
		Serial, Zone, Reason, Publish, Cluster string

		State      guard.Level
		Protection *guard.Protection
		Vehicle    struct{ Linked, Airborne *bool }
		Logs       struct{ Pending *int }
		Wallet     status.Wallet
		Health     []health.Problem
	}
	levels := []guard.Level{guard.Unknown, guard.Clear, guard.Warning, guard.Breach}
	if json.Unmarshal(body, &said) != nil || said.Serial == "" || !slices.Contains(levels, said.State) {
		return noStatus(BadAnswer, "what %s sent is no skyagent status: check the roster's url", m.URL.Host)
	}
	tidy := func(text string) string { return tidied(text, m.Token) }
	if !m.goesBy(said.Serial) {
		return noStatus(WrongDrone, "%s answers as %q: correct the roster's url, or check which card is in that aircraft", m.URL.Host, tidy(said.Serial))
	}
	if key := said.Wallet.Address; key != "" && key != m.Owner.String() {
		return noStatus(WrongDrone, "%s signs with the key %q, so its flights are not in this row: correct the roster's owner", m.URL.Host, tidy(key))
	}
	live := &Live{
		Contact: Answered, State: said.State, Zone: tidy(said.Zone), Reason: tidy(said.Reason),
		UnsentLogs: said.Logs.Pending, Publish: tidy(said.Publish), Cluster: tidy(said.Cluster),
	}
	if p := said.Protection; p != nil && slices.Contains(guard.ProtectionStates, p.State) {
		live.Protection = &guard.Protection{State: p.State, Reason: tidy(p.Reason)}
	}
	if linked := said.Vehicle.Linked; linked == nil || *linked {
		live.Flying = said.Vehicle.Airborne
	}
	for _, p := range said.Health[:min(len(said.Health), maxLiveProblems)] { // the worst come first
		live.Health = append(live.Health, health.Problem{
			Code: health.Code(tidy(string(p.Code))), Severity: health.Severity(tidy(string(p.Severity))), Message: tidy(p.Message), Fix: tidy(p.Fix),
		})
	}
	return live
}

// tidied bounds a drone's words, and blanks the token should they echo it.
func tidied(text, token string) string {
	if token != "" {
		text = strings.ReplaceAll(text, token, "…")
	}
	if letters := []rune(text); len(letters) > maxLiveText {
		return string(letters[:maxLiveText]) + "…"
	}
	return text
}
