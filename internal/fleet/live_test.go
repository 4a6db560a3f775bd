package fleet

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"skyagent/internal/chain/solana"
	"skyagent/internal/guard"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/status"
	"skyagent/internal/status/health"
	"skyagent/internal/web"
)

const liveToken = "a-token-of-the-drone"

var liveOwner = solana.PublicKey{7}

func memberAt(t *testing.T, address, token string) Member {
	t.Helper()
	parsed, err := url.Parse(address)
	if err != nil {
		t.Fatal(err)
	}
	return Member{Serial: "A", Owner: liveOwner, URL: parsed, Token: token}
}

func saying(change func(*status.Status)) http.Handler {
	s := status.Status{
		Serial: "A", State: guard.Warning, Zone: "Stadium", Publish: "digest", Cluster: "devnet", Protection: guard.Protection{State: guard.Ready},
		Vehicle: status.Vehicle{Linked: true, Airborne: true}, Logs: status.Counts{Pending: 3}, Wallet: &status.Wallet{Address: liveOwner.String()},
	}
	change(&s)
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _ = json.NewEncoder(w).Encode(s) })
}

func sending(code int, body string) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(code)
		_, _ = io.WriteString(w, body)
	})
}

func TestEachDroneGetsAWordOfItsOwn(t *testing.T) {
	serve := func(handler http.Handler) string {
		server := httptest.NewServer(handler)
		t.Cleanup(server.Close)
		return server.URL
	}
	var strayed atomic.Bool
	elsewhere := serve(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { strayed.Store(true) }))
	well := saying(func(*status.Status) {})
	guarded, proxy := serve(web.Guarded(well, liveToken)), http.NewServeMux()
	proxy.Handle("GET /drones/a/v1/status", well)
	selfSigned := httptest.NewTLSServer(well)
	defer selfSigned.Close()
	notHTTP := serve(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if conn, _, err := http.NewResponseController(w).Hijack(); err == nil {
			fmt.Fprintf(conn, "%s\r\n\r\n", r.Header.Get("Authorization"))
			conn.Close()
		}
	}))
	endless := serve(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		for err := error(nil); err == nil; {
			_, err = w.Write(make([]byte, 1<<16))
		}
	}))
	off := httptest.NewUnstartedServer(nil)

	cases := []struct {
		url, token string
		want       Contact
		says       string
	}{
		{guarded, liveToken, Answered, ""},
		{serve(proxy) + "/drones/a/", "", Answered, ""},
		{serve(saying(func(s *status.Status) { s.Wallet = nil })), "", Answered, ""},
		{serve(saying(func(s *status.Status) { s.Health = []health.Problem{{Message: "got " + liveToken}} })), liveToken, Answered, ""},
		{guarded, "", Unauthorized, "wants a token"},
		{guarded, liveToken + "x", Unauthorized, "refused the roster's token"},
		{serve(sending(http.StatusForbidden, "")), "", Unauthorized, "set http.token"},
		{"http://" + off.Listener.Addr().String(), liveToken, Unreachable, "refused the connection"},
		{selfSigned.URL, liveToken, Unreachable, "certificate"},
		{serve(http.RedirectHandler(elsewhere, http.StatusTemporaryRedirect)), liveToken, Redirected, "not followed"},
		{serve(sending(http.StatusBadGateway, liveToken)), liveToken, BadAnswer, "HTTP 502"},
		{serve(sending(http.StatusOK, "<html>")), "", BadAnswer, "no skyagent status"},
		{serve(sending(http.StatusOK, "null")), "", BadAnswer, "no skyagent status"},
		{serve(saying(func(s *status.Status) { s.State = "fine" })), "", BadAnswer, "no skyagent status"},
		{notHTTP, liveToken, BadAnswer, "broken answer"},
		{endless, "", BadAnswer, "over 1 MB"},
		{serve(saying(func(s *status.Status) { s.Serial = "B" + liveToken })), liveToken, WrongDrone, `answers as "B…"`},
		{serve(saying(func(s *status.Status) { s.Wallet.Address = "other" })), "", WrongDrone, `the key "other"`},
	}
	off.Close()
	roster := []Member{{Serial: "no url"}}
	for _, c := range cases {
		roster = append(roster, memberAt(t, c.url, c.token))
	}
	answers := AskLive(t.Context(), roster)
	for i, c := range cases {
		got := answers[i+1]
		shown, _ := json.Marshal(got)
		if got.Contact != c.want || !strings.Contains(got.Message, c.says) || (got.State != "") != (c.want == Answered) || strings.Contains(string(shown), liveToken) {
			t.Errorf("case %d gives %s, want %s and %q", i, shown, c.want, c.says)
		}
	}
	if answers[0] != nil || strayed.Load() {
		t.Errorf("with no url: %+v; a redirect was followed: %v", answers[0], strayed.Load())
	}
}

func TestLiveSaysOnlyWhatTheDroneKnows(t *testing.T) {
	for want, handler := range map[string]http.Handler{
		`{"contact":"ok","state":"warning","zone":"Stadium","protection":{"state":"ready","reason":""},"flying":true,"unsent_logs":3,"publish":"digest","cluster":"devnet"}`: saying(func(*status.Status) {}),

		`{"contact":"ok","state":"clear"}`: sending(http.StatusOK, `{"serial":"A","state":"clear","vehicle":{"linked":false,"airborne":false},"zones":"of a later version"}`),

		`{"contact":"ok","state":"unknown","health":[{"code":"c","severity":"critical","message":"` + strings.Repeat("é", maxLiveText) + `…","fix":"f"}]}`: sending(http.StatusOK,
			`{"serial":"A","state":"unknown","health":[{"code":"c","severity":"critical","fix":"f","message":"`+strings.Repeat("é", 9000)+`"}]}`),
	} {
		client := &http.Client{Transport: ledger.HandlerTransport(handler)}
		if got, _ := json.Marshal(ask(t.Context(), client, memberAt(t, "http://drone.test", ""))); string(got) != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func TestAFleetThatHangsCostsOneTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		drones := http.NewServeMux()
		drones.Handle("well.test/", saying(func(*status.Status) {}))
		drones.HandleFunc("silent.test/", func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
		drones.HandleFunc("stalled.test/", func(w http.ResponseWriter, r *http.Request) {
			_, _ = io.WriteString(w, `{"serial":`)
			<-r.Context().Done()
		})
		var roster []Member
		for range 100 {
			roster = append(roster, memberAt(t, "http://silent.test", ""), memberAt(t, "http://stalled.test", ""))
		}
		start := time.Now()
		answers := askAll(t.Context(), &http.Client{Transport: ledger.HandlerTransport(drones)}, append(roster, memberAt(t, "http://well.test", "")))
		if took := time.Since(start); took != liveTimeout || answers[0].Contact != TimedOut || answers[199].Contact != TimedOut || answers[200].Contact != Answered {
			t.Errorf("after %s: %+v, %+v, %+v", took, answers[0], answers[199], answers[200])
		}
	})
}
