package fleet

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	sdk "github.com/gagliardetto/solana-go"
	computebudget "github.com/gagliardetto/solana-go/programs/compute-budget"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/chain/solana"
	"skyagent/internal/config"
	"skyagent/internal/record"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
)

// world is a ledger on synctest's clock, and an operator with a cache folder.
type world struct {
	*testing.T
	chain *ledger.Ledger
	node  http.Handler
	cache string
}

func inWorld(t *testing.T, test func(*world)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		chain := ledger.New(ledger.Options{SlotTime: 400 * time.Millisecond})
		test(&world{t, chain, chain, t.TempDir()})
	})
}

func (w *world) aircraft(serial string) *rig.Aircraft { return rig.NewAircraft(w.chain, serial) }

func (w *world) client() *solana.Client {
	client, err := solana.New(solana.Options{URLs: []string{"http://rpc.test"}, Transport: ledger.HandlerTransport(w.node)})
	if err != nil {
		w.Fatal(err)
	}
	return client
}

// reader is a new run of the program.
func (w *world) reader(fleet ...*rig.Aircraft) *Reader {
	r := &Reader{Client: w.client(), Program: skychain.Program{ID: config.Default("").Chain.ProgramID}, CacheDir: w.cache}
	for _, a := range fleet {
		r.Roster = append(r.Roster, Member{Serial: a.Serial, Owner: a.Owner()})
	}
	return r
}

func (w *world) read(fleet ...*rig.Aircraft) *Status {
	w.Helper()
	s, err := w.reader(fleet...).Read(w.Context(), nil)
	if err != nil {
		w.Fatal(err)
	}
	return s
}

// expect reads the fleet, and compares its rows as gist gives them.
func (w *world) expect(want string, fleet ...*rig.Aircraft) *Status {
	w.Helper()
	s := w.read(fleet...)
	var rows []string
	for _, d := range s.Drones {
		rows = append(rows, gist(d))
	}
	if got := strings.Join(rows, " | "); got != want {
		w.Fatalf("got  %s\nwant %s\n%v %v", got, want, s.Drones[0].Problems, s.Drones[0].Notes)
	}
	return s
}

// gist is "flights/breaches", with ? for unknown and + for partial, then the problems, and the notes in brackets.
func gist(d Drone) string {
	count := func(n *int) string {
		if n == nil {
			return "?"
		}
		return strconv.Itoa(*n)
	}
	text := count(d.Flights) + "/" + count(d.Breaches)
	if d.Partial {
		text += "+"
	}
	for _, p := range d.Problems {
		text += " " + string(p.Code)
	}
	for _, p := range d.Notes {
		text += " [" + string(p.Code) + "]"
	}
	return text
}

// cost is the requests that reach the ledger during run: all, and the fetches of a transaction.
func (w *world) cost(run func()) (all, fetches int) {
	before := w.chain.Requests()
	run()
	after := w.chain.Requests()
	for method, n := range after {
		all += n - before[method]
	}
	return all, after["getTransaction"] - before["getTransaction"]
}

// stranger sends a lamport to the drone, with these memos.
func (w *world) stranger(to *rig.Aircraft, memos ...string) { w.transfer(to, 1, memos...) }

// replay has a stranger send segments that the drone signed.
func (w *world) replay(to *rig.Aircraft, sealed ...[]byte) {
	for _, segment := range sealed {
		w.stranger(to, record.TrackMemo(segment))
	}
}

func (w *world) transfer(to *rig.Aircraft, lamports uint64, memos ...string) {
	key := sdk.NewWallet().PrivateKey
	w.chain.Fund(key.PublicKey(), lamports+solana.LamportsPerSOL)
	instructions := []solana.Instruction{computebudget.NewSetComputeUnitLimitInstruction(computebudget.MAX_COMPUTE_UNIT_LIMIT).Build(), solana.Transfer(key.PublicKey(), to.Owner(), lamports)}
	for _, memo := range memos {
		instructions = append(instructions, solana.Memo(memo))
	}
	w.chain.Land(key, instructions...)
}

// faultyFor fails the calls whose request holds all these texts.
func (w *world) faultyFor(fault ledger.Fault, texts ...string) http.Handler {
	faulty := ledger.Faulty(w.chain, func(string) ledger.Fault { return fault })
	return http.HandlerFunc(func(out http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		r.Body = io.NopCloser(bytes.NewReader(body))
		next := faulty
		for _, text := range texts {
			if !bytes.Contains(body, []byte(text)) {
				next = w.chain
			}
		}
		next.ServeHTTP(out, r)
	})
}

// rewriting serves pages of three, and edits its answers.
func (w *world) rewriting(pattern, with string) http.Handler {
	limit, edit := regexp.MustCompile(`"limit":\d+`), regexp.MustCompile(pattern)
	return http.HandlerFunc(func(out http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		r.Body = io.NopCloser(bytes.NewReader(limit.ReplaceAll(body, []byte(`"limit":3`))))
		r.Header.Del("Accept-Encoding")
		answer := httptest.NewRecorder()
		w.chain.ServeHTTP(answer, r)
		_, _ = out.Write(edit.ReplaceAll(answer.Body.Bytes(), []byte(with)))
	})
}

var (
	plainFlight  = rig.Sortie{}
	breachFlight = rig.Sortie{Breaches: []string{"Stadium"}}
)

// flies publishes that many plain flights.
func flies(a *rig.Aircraft, flights int) {
	for range flights {
		a.Publish(a.Fly(plainFlight)...)
	}
}
