package history

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"reflect"
	"regexp"
	"testing"
	"testing/synctest"

	sdk "github.com/gagliardetto/solana-go"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/chain/solana"
	"skyagent/internal/config"
	"skyagent/internal/record"
	"skyagent/internal/sim/ledger"
)

const takeOffUnix = 1_800_000_000

type world struct {
	*testing.T
	Drone
	chain *ledger.Ledger
	key   solana.PrivateKey
}

func inWorld(t *testing.T, test func(*world)) {
	synctest.Test(t, func(t *testing.T) {
		w := &world{T: t, chain: ledger.New(ledger.Options{})}
		w.key = w.wallet()
		w.Drone = Drone{skychain.Program{ID: config.Default("S").Chain.ProgramID}, w.key.PublicKey(), "S"}
		test(w)
	})
}

func (w *world) wallet() solana.PrivateKey {
	key := sdk.NewWallet().PrivateKey
	w.chain.Fund(key.PublicKey(), solana.LamportsPerSOL)
	return key
}

func (w *world) client(node http.Handler) *solana.Client {
	client, err := solana.New(solana.Options{Cluster: "localnet", URLs: []string{"http://127.0.0.1"}, Transport: ledger.HandlerTransport(node)})
	if err != nil {
		w.Fatal(err)
	}
	return client
}

func (w *world) send(key solana.PrivateKey, instructions ...solana.Instruction) solana.Signature {
	w.Helper()
	client := w.client(w.chain)
	tx, err := client.Prepare(w.Context(), key, solana.Terms{V1: true}, instructions)
	if err == nil {
		err = client.Send(w.Context(), tx)
	}
	if err != nil {
		w.Fatal(err)
	}
	w.chain.Advance(5)
	return tx.Signature
}

func memo(text string) solana.Instruction {
	return sdk.NewInstruction(sdk.MemoProgramID, nil, []byte(text))
}

func (w *world) publish(sealed ...[]byte) (signatures []solana.Signature) {
	for _, segment := range sealed {
		signatures = append(signatures, w.send(w.key, memo(record.TrackMemo(segment))))
	}
	return signatures
}

func (w *world) log(key solana.PrivateKey, serial string, second uint64) {
	instruction, err := w.Program.CreateLog(key.PublicKey(), skychain.Log{Serial: serial, TimeUnix: takeOffUnix + second, Lat: 45, Lng: -73})
	if err != nil {
		w.Fatal(err)
	}
	w.send(key, instruction)
}

// fly seals three segments of one point each, 10 s apart.
func (w *world) fly(id byte, serial string) (sealed [][]byte) {
	var previous record.Hash
	for i := range int64(3) {
		segment := record.Segment{Last: i == 2, Flight: record.FlightID{id}, Index: uint64(i), Previous: previous, Serial: serial, Entries: []record.Entry{
			record.Date{UnixMS: takeOffUnix * 1000, Source: record.FromGPS}, record.Zones{Slot: w.chain.Slot()}, record.Point{At: i * 10_000, LatE7: 45e7 + i, FixType: 3},
		}}
		sealed = append(sealed, record.Seal(segment.Body(), w.key))
		previous = record.HashOf(sealed[i])
	}
	return sealed
}

func (w *world) recover(node http.Handler) *Recovery {
	w.Helper()
	r, err := Recover(w.Context(), w.client(node), w.Drone)
	if err != nil {
		w.Fatal(err)
	}
	return r
}

func (w *world) without(method string, fault ledger.Fault) http.Handler {
	return ledger.Faulty(w.chain, func(called string) ledger.Fault {
		if called == method {
			return fault
		}
		return ledger.None
	})
}

// rewriting is a node that serves pages of two, and edits its answers.
func (w *world) rewriting(pattern, with string) http.Handler {
	return http.HandlerFunc(func(out http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		r.Body = io.NopCloser(bytes.NewReader(bytes.Replace(body, []byte(`"limit":1000`), []byte(`"limit":2`), 1)))
		r.Header.Del("Accept-Encoding")
		answer := httptest.NewRecorder()
		w.chain.ServeHTTP(answer, r)
		_, _ = out.Write(regexp.MustCompile(pattern).ReplaceAll(answer.Body.Bytes(), []byte(with)))
	})
}

func TestRecoverTakesTheLastSerialThatTheKeySignedFor(t *testing.T) {
	inWorld(t, func(w *world) {
		anyone := Drone{Program: w.Program, Owner: w.Owner}
		if r, err := Recover(w.Context(), w.client(w.chain), anyone); err == nil {
			w.Errorf("with no track: %+v", r)
		}
		w.publish(w.fly(1, "old")...)
		w.publish(w.fly(2, "S")...)
		w.log(w.key, "S", 5)
		if r, err := Recover(w.Context(), w.client(w.chain), anyone); err != nil || r.Serial != "S" || len(r.Flights) != 1 || r.Accounts != 1 || !reflect.DeepEqual(r.OtherSerials, []string{"old"}) {
			w.Errorf("%+v, %v", r, err)
		}
	})
}

func TestRecoverSortsOutTheOwnersHistory(t *testing.T) {
	inWorld(t, func(w *world) {
		whole, holed, hidden := w.fly(1, "S"), w.fly(2, "S"), w.fly(3, "S")
		w.publish(whole[1], whole[0], whole[2], whole[1], holed[0], holed[2], w.fly(4, "other")[0], append([]byte{1}, holed[1]...))
		w.send(w.key, memo(record.DigestMemo(hidden[0])), memo("hello; [3] sky"), memo(record.DigestMemo(whole[0])))
		for _, second := range []uint64{5, 1000, 1600, 2201} {
			w.log(w.key, "S", second)
		}
		w.log(w.key, "S2", 5000)
		w.log(w.wallet(), "S", 6000)
		for name, node := range map[string]http.Handler{
			"plain":     w.chain,
			"no memos":  w.rewriting(`"memo":"[^"]*"`, `"memo":null`),
			"cut memos": w.rewriting(`("memo":"[^"]{8})[^"]*"`, `$1"`),
		} {
			r := w.recover(node)
			var got [][2]int
			for _, flight := range r.Flights {
				got = append(got, [2]int{flight.Points, flight.Accounts})
			}
			if want := [][2]int{{3, 1}, {2, 0}, {2, 2}, {1, 1}}; !reflect.DeepEqual(got, want) || r.Digests != 1 || r.Accounts != 4 || r.NoHistory != "" {
				w.Fatalf("%s: points and accounts %v in %+v", name, got, r)
			}
			if !reflect.DeepEqual(r.Flights[0].Record.Sealed, whole) || r.Flights[1].Record.Verdict != record.Incomplete || !r.Flights[2].Track.Positions[0].Bare {
				w.Errorf("%s: got %+v", name, r.Flights)
			}
		}
		before := w.chain.Requests()["getTransaction"]
		if w.recover(w.chain); w.chain.Requests()["getTransaction"]-before != 9 {
			w.Error("transactions listed without memos were fetched")
		}
	})
}

func TestRecoverSaysWhatItLacks(t *testing.T) {
	inWorld(t, func(w *world) {
		w.publish(w.fly(1, "S")...)
		w.log(w.key, "S", 5)
		if r := w.recover(w.without("getProgramAccounts", ledger.Unavailable)); len(r.Flights) != 1 || r.Flights[0].Points != 3 || r.NoAccounts == "" {
			w.Errorf("with no scan: %+v", r)
		}
		onlyAccounts := func(name string, node http.Handler) {
			if r := w.recover(node); len(r.Flights) != 1 || r.Flights[0].Record != nil || r.NoHistory == "" {
				w.Errorf("%s: %+v", name, r)
			}
		}
		onlyAccounts("no listing", w.without("getSignaturesForAddress", ledger.RPCError(-32011, "", nil)))
		onlyAccounts("no transactions", w.without("getTransaction", ledger.NullResult))
		w.chain.PruneHistory()
		onlyAccounts("pruned", w.chain)
		w.chain.SetOffline(true)
		if r, err := Recover(w.Context(), w.client(w.chain), w.Drone); err == nil {
			w.Errorf("offline: %+v", r)
		}
	})
}

func TestAnchorsGoByEvidence(t *testing.T) {
	inWorld(t, func(w *world) {
		sealed := w.fly(1, "S")
		expect := func(name string, node http.Handler, state State, found int, hints ...solana.Signature) {
			if got := Anchors(w.Context(), w.client(node), record.Verify(w.Owner, sealed), hints); got.State != state || got.Found != found {
				w.Errorf("%s: %+v", name, got)
			}
		}
		noListing := w.without("getSignaturesForAddress", ledger.RPCError(-32011, "", nil))
		expect("nothing sent", w.chain, NotYet, 0, solana.Signature{1})
		hints := w.publish(sealed[:2]...)
		mention := sdk.NewInstruction(sdk.SystemProgramID, sdk.AccountMetaSlice{nil, sdk.Meta(w.Owner).WRITE()}, []byte{2, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0})
		stranger := w.wallet()
		mention.AccountValues[0] = sdk.Meta(stranger.PublicKey()).SIGNER().WRITE()
		copied := w.send(stranger, mention, memo(record.TrackMemo(sealed[2])))
		expect("a stranger's copy", w.chain, NotYet, 2, copied)
		hints = append(hints, w.send(w.key, memo(record.DigestMemo(sealed[2]))))
		expect("all sent", w.chain, Anchored, 3)
		expect("all failed", w.rewriting(`"err":null`, `"err":"AccountInUse"`), NotYet, 0, hints...)
		expect("hints alone", noListing, Anchored, 3, hints...)
		expect("no listing", noListing, Unavailable, 0)
		expect("listed but lost", w.without("getTransaction", ledger.NullResult), Unavailable, 0)
		w.chain.PruneHistory()
		expect("pruned", w.chain, Unavailable, 0, hints...)
		sealed = w.fly(2, "S")
		expect("flown since the pruning", w.chain, NotYet, 0)
		w.chain.SetOffline(true)
		expect("offline", w.chain, Unavailable, 0)
	})
}
