package logger

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	bolt "go.etcd.io/bbolt"

	"skyagent/internal/logger/salvage"
	"skyagent/internal/logger/store"
	"skyagent/internal/platform/boltfile"
	"skyagent/internal/record"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/status/health"
)

var pageBytes = os.Getpagesize()

func (h *harness) must(err error) {
	h.t.Helper()
	if err != nil {
		h.t.Fatal(err)
	}
}

func (h *harness) recordPath() string { return filepath.Join(h.options.Dir, store.FileName) }

func (h *harness) readRecord() []byte {
	content, err := os.ReadFile(h.recordPath())
	h.must(err)
	return content
}

func (h *harness) message(code health.Code) string {
	for _, problem := range h.Health.Problems() {
		if problem.Code == code {
			return problem.Message
		}
	}
	return ""
}

// send is a request that offered the chain a transaction.
type send struct {
	at   time.Duration
	body []byte
}

// past is a drone's history, and what its record truly held, by bbolt's own reading of the whole file.
type past struct {
	file, journal []byte
	totals        store.Totals
	unsent        []store.Item
	stored        map[uint64][]byte // each unsent item's key, value and checksum
	sealed        map[record.Hash]bool
	pruned        string   // a flight's id
	pages         []string // the type of each
	sends         []send
	length        time.Duration
}

func (h *harness) noteSends(sends *[]send) {
	h.backend = func() http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			body := must(io.ReadAll(r.Body))
			if r.Body = io.NopCloser(bytes.NewReader(body)); bytes.Contains(body, []byte("sendTransaction")) {
				*sends = append(*sends, send{time.Since(h.began), body})
			}
			h.ledger.ServeHTTP(w, r)
		})
	}
}

// live flies a flight that is uploaded and pruned, one that is uploaded, and one whose first logs are in an
// open batch and the rest unsent. It leaves the logger stopped, and the chain in reach.
func (h *harness) live(unsentLogs int) *past {
	var sends []send
	h.noteSends(&sends)
	h.start()
	h.fly(8)
	h.wait(30 * time.Second)
	first, _ := h.flight("last")
	stale := h.oldVersions()
	for pruned := true; pruned; {
		pruned, _ = prune(h.store.Load())
	}
	h.fly(12)
	h.wait(30 * time.Second)
	h.inject(func(method string) ledger.Fault {
		if method == "sendTransaction" {
			h.inject(func(string) ledger.Fault { return ledger.Unavailable })
		}
		return ledger.None
	})
	h.fly(unsentLogs)
	h.stop()
	h.inject(nil)

	p := &past{file: h.readRecord(), stored: map[uint64][]byte{}, sealed: map[record.Hash]bool{}, pruned: first.ID, sends: sends, length: time.Since(h.began)}
	p.journal, _ = os.ReadFile(h.recordPath() + boltfile.JournalSuffix)
	db, err := bolt.Open(h.recordPath(), 0, &bolt.Options{ReadOnly: true, PreLoadFreelist: true})
	h.must(err)
	defer db.Close()
	h.must(db.View(func(tx *bolt.Tx) error {
		bare := func(value []byte) []byte { return value[:len(value)-crc32.Size] }
		h.must(json.Unmarshal(bare(tx.Bucket([]byte("meta")).Get([]byte("totals"))), &p.totals))
		h.must(tx.Bucket([]byte("segments")).ForEach(func(_, value []byte) error { p.sealed[record.HashOf(bare(value))] = true; return nil }))
		for id := range int(tx.Size()) / pageBytes {
			page, _ := tx.Page(id)
			p.pages = append(p.pages, page.Type)
		}
		if tx.Bucket([]byte("batches")).Stats().KeyN == 0 {
			h.t.Fatal("no batch is open")
		}
		return tx.Bucket([]byte("outbox")).ForEach(func(key, value []byte) error {
			var item store.Item
			h.must(json.Unmarshal(bare(value), &item))
			p.unsent, p.stored[item.Seq] = append(p.unsent, item), slices.Concat(key, value)
			return nil
		})
	}))
	p.file = slices.Concat(p.file[:len(p.pages)*pageBytes], stale)
	return p
}

// oldVersions gives what the journal has seen of each value, to stand for freed pages that were never reused.
func (h *harness) oldVersions() []byte {
	journal := must(os.ReadFile(h.recordPath() + boltfile.JournalSuffix))
	return journal[:(len(bytes.TrimRight(journal, "\x00"))/pageBytes+2)*pageBytes]
}

// livedOnce is the same for every case, as bbolt never lays out two files alike.
func livedOnce(t *testing.T) (p *past) {
	t.Run("the past", func(t *testing.T) {
		simulateAlone(t, ledger.Options{}, func(h *harness) { p = h.live(70) })
	})
	overflows := slices.ContainsFunc(p.pages, func(kind string) bool { return strings.HasPrefix(kind, "unknown") })
	if !slices.Contains(p.pages, "branch") || !slices.Contains(p.pages, "free") || !overflows {
		t.Fatalf("the pages are %q", p.pages)
	}
	return p
}

// relive gives a new chain the same past.
func (h *harness) relive(p *past) {
	for _, s := range p.sends {
		time.Sleep(s.at - time.Since(h.began))
		request := httptest.NewRequest(http.MethodPost, "/", bytes.NewReader(s.body))
		request.Header.Set("Content-Type", "application/json")
		h.ledger.ServeHTTP(httptest.NewRecorder(), request)
	}
	h.wait(p.length - time.Since(h.began))
	if h.paid() <= p.totals.Spent {
		h.t.Fatal("the open batch has not landed")
	}
}

// expectSalvaged starts on these bytes, and holds the outcome against a plain search of them.
func (h *harness) expectSalvaged(p *past, damaged, journal []byte) {
	t := h.t
	h.relive(p)
	h.must(os.WriteFile(h.recordPath(), damaged, 0o600))
	h.must(os.WriteFile(h.recordPath()+boltfile.JournalSuffix, journal, 0o600))
	h.start()
	h.wait(5 * time.Minute)
	survived := func(item store.Item) bool {
		return bytes.Contains(damaged, p.stored[item.Seq]) || bytes.Contains(journal, p.stored[item.Seq])
	}
	missing := h.expectOnChainOnce(p, survived)

	report := h.message(health.RecordSalvaged)
	if report == "" && missing > 0 || report != "" && !bytes.Equal(damaged, must(os.ReadFile(h.recordPath()+".aside-1"))) {
		t.Errorf("%d logs are missing, or the damaged file was not kept: %q", missing, report)
	}
	var lost int
	_, counts, _ := strings.Cut(report, "lost: ")
	_, _ = fmt.Sscan(counts, &lost)
	unknown := strings.Contains(report, "perhaps more")
	if strings.Contains(report, "uploads wait") || lost < missing && !unknown || missing == 0 && lost > len(p.unsent)/2 {
		t.Errorf("%d logs are missing, but: %s", missing, report)
	}

	totals := h.store.Load().Totals()
	if totals.NextSeq < p.totals.NextSeq || totals.Spending.Total() < h.paid() || totals.Pending != 0 || totals.Refused != 0 || totals.Recheck != nil {
		t.Errorf("paid %d, and had %d items; now %+v, %+v", h.paid(), p.totals.NextSeq, totals, h.Health.Problems())
	}
	h.expectProblem(health.LogsRefused, false)
	h.expectProblem(health.StorageFailed, false)

	h.fly(2)
	if _, next := h.flight("last"); next.Verdict != record.Whole || (next.Segments[0].Previous != p.totals.Head && (!unknown || next.Segments[0].Previous != record.Hash{})) {
		t.Errorf("the next flight is %s, and does not follow the last", next.Verdict)
	}
	spoilt := 0 // pages; with most of them gone, a pruned flight may come back, but only whole
	for at := 0; at < len(p.file); at += pageBytes {
		if !bytes.HasPrefix(damaged[min(at, len(damaged)):], p.file[at:at+pageBytes]) {
			spoilt++
		}
	}
	for _, flight := range must(must(h.Logbook()).Flights()) {
		_, r := h.flight(flight.ID)
		if r.Verdict == record.Altered || (flight.ID == p.pruned && (r.Verdict != record.Whole || !unknown && spoilt <= 2)) {
			t.Errorf("flight %+v is %s; %s was pruned", flight.Summary, r.Verdict, p.pruned)
		}
	}
}

// expectOnChainOnce returns how many unsent logs never arrived, none of which may have survived.
func (h *harness) expectOnChainOnce(p *past, survived func(store.Item) bool) (missing int) {
	memos := map[record.Hash]int{}
	for _, memo := range h.memos() {
		hash, sealed, _ := record.ParseMemo(memo)
		segment := must(record.Open(sealed, h.key.PublicKey()))
		if memos[hash]++; memos[hash] > 1 || (!p.sealed[hash] && segment.Flight.String() != p.pruned) {
			h.t.Errorf("segment %d of %s is on chain twice, or was never sealed", segment.Index, segment.Flight)
		}
	}
	for _, tx := range h.ledger.Transactions() {
		if tx.Err != nil {
			h.t.Errorf("a log was sent twice: %+v", tx)
		}
	}
	logs := h.ledger.Logs()
	for _, item := range p.unsent {
		landed := memos[record.HashOf(item.Segment)] > 0 ||
			slices.ContainsFunc(logs, func(log ledger.Log) bool { return log.TimeUnix == item.TimeUnix && log.Lat == item.Lat })
		if !landed {
			if missing++; survived(item) {
				h.t.Errorf("item %d survived, and is not on chain", item.Seq)
			}
		}
	}
	return missing
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func zeroed(file []byte, pages ...int) []byte {
	file = slices.Clone(file)
	for _, page := range pages {
		clear(file[page*pageBytes:][:pageBytes])
	}
	return file
}

func TestWithAnyPageZeroedAllThatSurvivedIsUploadedOnce(t *testing.T) {
	p := livedOnce(t)
	for page, kind := range p.pages {
		t.Run(fmt.Sprint(page, " ", kind), func(t *testing.T) {
			simulate(t, ledger.Options{}, func(h *harness) { h.expectSalvaged(p, zeroed(p.file, page), nil) }) // with no help from a journal
		})
	}
}

func TestWithWorseDamageAllThatSurvivedIsUploadedOnce(t *testing.T) {
	p := livedOnce(t)
	every := func(p *past, kind string) (pages []int) {
		for id := range p.pages {
			if p.pages[id] == kind {
				pages = append(pages, id)
			}
		}
		return pages
	}
	cut := func(share float64) func(*past) []byte {
		return func(p *past) []byte { return p.file[:int(share*float64(len(p.pages)*pageBytes))] }
	}
	for name, damage := range map[string]func(*past) []byte{
		"both meta pages": func(p *past) []byte { return zeroed(p.file, 0, 1) },
		"all but leaves": func(p *past) []byte {
			return zeroed(p.file, slices.Concat([]int{0, 1}, every(p, "freelist"), every(p, "branch"))...)
		},
		"every header": func(p *past) []byte {
			file := slices.Clone(p.file)
			for id := range p.pages {
				clear(file[id*pageBytes:][:16])
			}
			return file
		},
		"a branch that leads to itself": func(p *past) []byte {
			file, id := slices.Clone(p.file), every(p, "branch")[0]
			binary.NativeEndian.PutUint64(file[id*pageBytes+24:], uint64(id))
			return file
		},
		"altered":        func(p *past) []byte { return bytes.ReplaceAll(p.file, []byte(`"lng":-73`), []byte(`"lng":-74`)) },
		"cut to nothing": cut(0), "cut to a third": cut(0.33), "cut to two thirds": cut(0.67), "cut at the end": cut(0.97),
	} {
		for _, journal := range [][]byte{nil, p.journal} {
			t.Run(fmt.Sprint(name, ", journal ", journal != nil), func(t *testing.T) {
				simulate(t, ledger.Options{}, func(h *harness) {
					h.expectSalvaged(p, damage(p), journal)
				})
			})
		}
	}
}

func (h *harness) zeroInPlace(from, to int) {
	file := must(os.OpenFile(h.recordPath(), os.O_WRONLY, 0))
	must(file.WriteAt(make([]byte, (to-from)*pageBytes), int64(from*pageBytes)))
	h.must(file.Close())
}

func TestDamageInFlightCostsNeitherTheFlightNorItsLogs(t *testing.T) {
	for name, damage := range map[string]func(*harness){
		"one meta page":   func(h *harness) { h.zeroInPlace(0, 1) },
		"the other":       func(h *harness) { h.zeroInPlace(1, 2) },
		"both meta pages": func(h *harness) { h.zeroInPlace(0, 2) },
		"every freelist": func(h *harness) {
			for id, page := range slices.Collect(slices.Chunk(h.readRecord(), pageBytes)) {
				if binary.NativeEndian.Uint16(page[8:]) == 0x10 {
					h.zeroInPlace(id, id+1)
				}
			}
		},
		"every page": func(h *harness) { h.zeroInPlace(2, len(h.readRecord())/pageBytes) },
		"cut short":  func(h *harness) { h.must(os.Truncate(h.recordPath(), int64(2*pageBytes))) },
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, ledger.Options{}, func(h *harness) {
				h.start()
				h.setFlying(true)
				h.pass(65 * time.Second) // with a batch open
				damage(h)
				h.fly(15)
				h.wait(5 * time.Minute)
				h.expect(80, 0)
				h.expectProblem(health.RecordSalvaged, true)
				if flight, r := h.flight("last"); r.Verdict != record.Whole || flight.Points != 80 || flight.CutShort || len(h.memos()) != flight.Segments {
					t.Errorf("%s, with %d memos: %+v", r.Verdict, len(h.memos()), flight.Summary)
				}
			})
		})
	}
}

func TestAPowerCutAtAnyStepOfASalvageLosesNothing(t *testing.T) {
	// Each gives the folder as the cut leaves it, from the damaged record and the salvaged one.
	for name, folder := range map[string]func(damaged, salvaged []byte) map[string][]byte{
		"half built":   func(d, s []byte) map[string][]byte { return map[string][]byte{"": d, ".salvaging": s[:3*pageBytes]} },
		"built":        func(d, s []byte) map[string][]byte { return map[string][]byte{"": d, ".salvaged": s} },
		"half renamed": func(d, s []byte) map[string][]byte { return map[string][]byte{".aside-1": d, ".salvaged": s} },
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, ledger.Options{}, func(h *harness) {
				p := h.live(20)
				damaged := zeroed(p.file, 0, 1)
				h.must(os.WriteFile(h.recordPath(), damaged, 0o600))
				if err := ReadLogbook(h.Dir, nil); !strings.Contains(fmt.Sprint(err), "'skyagent run' salvages it") {
					t.Errorf("a command says %v", err)
				}
				must(salvage.Run(h.recordPath(), h.Serial, h.key.PublicKey(), boltfile.ErrDamaged))
				files := folder(damaged, h.readRecord())
				h.options.Dir = h.t.TempDir()
				for suffix, content := range files {
					h.must(os.WriteFile(h.recordPath()+suffix, content, 0o600))
				}
				h.start()
				h.wait(5 * time.Minute)
				h.expectOnChainOnce(p, func(store.Item) bool { return true })
				h.expectProblem(health.RecordSalvaged, true)
				if left := must(filepath.Glob(h.recordPath() + ".*")); len(left) != 1 || !bytes.Equal(must(os.ReadFile(left[0])), damaged) {
					t.Errorf("beside the record are %q", left)
				}
			})
		})
	}
}

func withoutHistory(node http.Handler, refuses bool) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body := must(io.ReadAll(r.Body))
		if refuses { // as an unknown method
			body = bytes.Replace(body, []byte("getSignaturesForAddress"), []byte("unknown"), 1)
		}
		r.Body = io.NopCloser(bytes.NewReader(body))
		node.ServeHTTP(w, r)
	})
}

func TestForgottenSpendingDoesNotPassTheCap(t *testing.T) {
	for name, history := range map[string]bool{"it is recounted": true, "with no history the cap counts as spent": false} {
		t.Run(name, func(t *testing.T) {
			simulate(t, ledger.Options{}, func(h *harness) {
				h.backend = func() http.Handler { return withoutHistory(h.ledger, !history) }
				h.options.MaxLamportsPerDay = 11_000_000
				h.start()
				h.fly(8)
				h.wait(time.Minute)
				h.stop()
				h.must(errors.Join(os.Truncate(h.recordPath(), 0), os.Remove(h.recordPath()+boltfile.JournalSuffix)))
				h.start()
				h.fly(8)
				h.wait(4 * time.Minute)
				h.expectProblem(health.DailyCap, true)
				if logs := len(h.ledger.Logs()); h.paid() > 11_000_000 || (logs > 8) != history {
					t.Errorf("paid %d for %d logs", h.paid(), logs)
				}
				h.options.MaxLamportsPerDay *= 2
				h.start()
				h.wait(time.Minute)
				if logs := len(h.ledger.Logs()); logs != 16 {
					t.Errorf("under twice the cap there are %d logs", logs)
				}
			})
		})
	}
}

func TestAfterASalvageAHistoryThatSaysTryAgainIsWaitedFor(t *testing.T) {
	for name, c := range map[string]struct {
		method  string
		fault   ledger.Fault
		lasts   time.Duration
		givesUp bool
	}{
		"listing":  {"getSignaturesForAddress", ledger.RPCError(-32019, "please try again", nil), 2 * time.Minute, false},
		"null":     {"getTransaction", ledger.NullResult, 2 * time.Minute, false},
		"for good": {"getSignaturesForAddress", ledger.RPCError(-32019, "please try again", nil), time.Hour, true},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, ledger.Options{}, func(h *harness) {
				h.ledger.SetOffline(true)
				h.start()
				h.fly(8)
				h.stop()
				unsent := h.readRecord()
				h.ledger.SetOffline(false)
				h.start()
				h.wait(time.Minute)
				h.stop()
				h.must(errors.Join(os.WriteFile(h.recordPath(), zeroed(unsent, 0, 1), 0o600), os.Remove(h.recordPath()+boltfile.JournalSuffix)))
				until := time.Now().Add(c.lasts)
				h.inject(func(method string) ledger.Fault {
					if method == c.method && time.Now().Before(until) {
						return c.fault
					}
					return ledger.None
				})
				h.start()
				h.wait(8 * time.Minute)
				h.expectProblem(health.DailyCap, c.givesUp)
				if h.options.MaxLamportsPerDay *= 2; c.givesUp {
					h.start()
					h.wait(time.Minute)
				}
				if h.expect(8, 0); (len(h.memos()) > 1) != c.givesUp {
					t.Errorf("%d memos", len(h.memos()))
				}
			})
		})
	}
}

func TestASalvagedRecordStaysAnotherDrones(t *testing.T) {
	simulate(t, ledger.Options{}, func(h *harness) {
		h.ledger.SetOffline(true)
		h.start()
		h.fly(5)
		h.stop()
		h.zeroInPlace(0, 2)
		h.options.Serial = "SKY-002"
		h.ledger.SetOffline(false)
		h.start()
		h.wait(5 * time.Minute)
		h.expect(0, 0)
		h.expectProblem(health.RecordSetAside, true)
	})
}

// forget spoils every copy of the values that hold text, and leaves old versions of all others.
func (h *harness) forget(text string) {
	h.must(os.WriteFile(h.recordPath(), bytes.ReplaceAll(append(h.readRecord(), h.oldVersions()...), []byte(text), make([]byte, len(text))), 0o600))
	h.must(os.Remove(h.recordPath() + boltfile.JournalSuffix))
}

func TestSegmentsWhoseItemsAreLostAreQueuedAgainAndLandOnce(t *testing.T) {
	simulate(t, ledger.Options{}, func(h *harness) {
		h.options.NoAccounts, h.options.FlushInterval = true, 10*time.Second
		h.start()
		h.setFlying(true)
		h.pass(25 * time.Second)
		h.wait(20 * time.Second)
		h.ledger.SetOffline(true)
		h.fly(25)
		h.stop()
		before := h.Counts()
		h.forget(`"is_segment":true,"segment"`)
		h.ledger.SetOffline(false)
		h.start()
		h.wait(5 * time.Minute)
		flight, _ := h.flight("last")
		if after := h.Counts(); before.Confirmed == 0 || before.Pending == 0 || len(h.memos()) != flight.Segments || after.Confirmed != flight.Segments || flight.Upload != "anchored" {
			t.Errorf("%+v became %+v, with %d memos of %d segments", before, after, len(h.memos()), flight.Segments)
		}
	})
}

func TestADraftThatWasSealedSinceGetsNoSecondSeal(t *testing.T) {
	simulate(t, ledger.Options{}, func(h *harness) {
		h.options.FlushInterval = 10 * time.Second
		h.start()
		h.setFlying(true)
		h.pass(5 * time.Second)
		h.wait(6 * time.Second) // which commits the first draft
		h.pass(14 * time.Second)
		h.wait(30 * time.Second)
		h.options.Dir = h.t.TempDir()
		h.must(os.CopyFS(h.options.Dir, os.DirFS(h.Dir)))
		h.ledger.SetOffline(true)
		h.stop()
		h.forget(`"started_at":2`) // the last draft
		h.ledger.SetOffline(false)
		h.start()
		h.wait(5 * time.Minute)
		flight, r := h.flight("last")
		if report := h.message(health.RecordSalvaged); r.Verdict != record.Incomplete || len(h.memos()) != flight.Segments || !strings.Contains(report, "the ends of 1 flight") {
			t.Errorf("%s, with %d memos of %d segments: %s", r.Verdict, len(h.memos()), flight.Segments, report)
		}
	})
}

func TestAFlightFoundOnChainAsDigestsIsNeverPruned(t *testing.T) {
	simulate(t, ledger.Options{}, func(h *harness) {
		h.options.NoAccounts = true
		h.ledger.SetOffline(true)
		h.start()
		h.fly(8)
		h.stop()
		unsent := h.readRecord()
		h.ledger.SetOffline(false)
		h.options.Private = true
		h.start()
		h.wait(time.Minute)
		h.stop()
		h.must(errors.Join(os.WriteFile(h.recordPath(), zeroed(unsent, 0, 1), 0o600), os.Remove(h.recordPath()+boltfile.JournalSuffix)))
		h.options.Private = false
		h.start()
		h.wait(5 * time.Minute)
		if flight, _ := h.flight("last"); flight.Publish != "digest" || len(h.memos()) != flight.Segments || must(prune(h.store.Load())) {
			t.Errorf("with %d memos it is %+v", len(h.memos()), flight.Summary)
		}
	})
}

func TestAPrunedFlightDoesNotComeBackInPart(t *testing.T) {
	simulate(t, ledger.Options{}, func(h *harness) {
		h.options.NoAccounts, h.options.FlushInterval = true, 10*time.Second
		h.start()
		h.fly(25)
		h.wait(time.Minute)
		flight, r := h.flight("last")
		stale := bytes.ReplaceAll(h.oldVersions(), r.Sealed[1], make([]byte, len(r.Sealed[1])))
		stale = slices.Concat(stale, bytes.ReplaceAll(h.readRecord(), r.Sealed[1], make([]byte, len(r.Sealed[1]))))
		stale = bytes.ReplaceAll(stale, []byte(`"is_segment":true,"segment"`), make([]byte, len(`"is_segment":true,"segment"`)))
		must(prune(h.store.Load()))
		h.stop()
		h.must(errors.Join(os.WriteFile(h.recordPath(), slices.Concat(make([]byte, 32*pageBytes), stale), 0o600), os.Remove(h.recordPath()+boltfile.JournalSuffix)))
		h.start()
		h.wait(5 * time.Minute)
		flights, report := must(must(h.Logbook()).Flights()), h.message(health.RecordSalvaged)
		if len(flights) > 0 || len(h.memos()) != flight.Segments || !strings.Contains(report, "0 segments") || !strings.Contains(report, "1 flight is now only on chain") {
			t.Errorf("%d memos of %d segments, and %+v: %s", len(h.memos()), flight.Segments, flights, report)
		}
	})
}

// Here the journal holds what flights.db lacks: the end of the flight, and an open batch.
func TestAPowerCutThatSpoilsAnyBlockDoublesNothing(t *testing.T) {
	var p past
	t.Run("the past", func(t *testing.T) {
		simulateAlone(t, ledger.Options{}, func(h *harness) {
			h.noteSends(&p.sends)
			h.options.FlushInterval = 5 * time.Second
			h.start()
			h.fly(3)
			h.wait(30 * time.Second)
			h.setFlying(true)
			h.pass(8 * time.Second)
			p.file, p.journal, p.length = h.readRecord(), must(os.ReadFile(h.recordPath()+boltfile.JournalSuffix)), time.Since(h.began)
			p.totals = *h.store.Load().Totals()
			h.ledger.SetOffline(true)
		})
	})
	written := func(file []byte) int { return (len(bytes.TrimRight(file, "\x00")) + pageBytes - 1) / pageBytes }
	for page := range written(p.file) + written(p.journal) {
		t.Run(fmt.Sprint(page), func(t *testing.T) {
			simulate(t, ledger.Options{}, func(h *harness) {
				h.relive(&p)
				file, journal := p.file, p.journal
				if page < written(file) {
					file = zeroed(file, page)
				} else {
					journal = zeroed(journal, page-written(file))
				}
				h.must(errors.Join(os.WriteFile(h.recordPath(), file, 0o600), os.WriteFile(h.recordPath()+boltfile.JournalSuffix, journal, 0o600)))
				h.start()
				h.wait(5 * time.Minute)
				places := map[string]bool{}
				for _, memo := range h.memos() {
					_, sealed, _ := record.ParseMemo(memo)
					segment := must(record.Open(sealed, h.key.PublicKey()))
					places[fmt.Sprint(segment.Flight, segment.Index)] = true
				}
				if counts, logs := h.Counts(), len(h.ledger.Logs()); len(places) != len(h.memos()) || logs < 10 || counts.Pending+counts.Refused > 0 {
					t.Errorf("%d memos for %d segments, %d logs, %+v: %s", len(h.memos()), len(places), logs, counts, h.message(health.RecordSalvaged))
				}
			})
		})
	}
}

func TestACardThatSpoilsEveryCopyIsNotFilledWithThem(t *testing.T) {
	simulate(t, ledger.Options{}, func(h *harness) {
		h.ledger.SetOffline(true)
		h.start()
		h.fly(8)
		lost := must(store.List[store.Item](h.store.Load(), store.OutboxBucket))[0]
		h.stop()
		first := zeroed(bytes.ReplaceAll(h.readRecord(), fmt.Appendf(nil, `"time":%d`, lost.TimeUnix), []byte(`"time":0000000000`)), 0)
		h.must(errors.Join(os.WriteFile(h.recordPath(), first, 0o600), os.Remove(h.recordPath()+boltfile.JournalSuffix)))
		h.start()
		for range 6 {
			h.wait(2 * time.Minute)
			if report := h.message(health.RecordSalvaged); !strings.Contains(report, "lost: 1 unsent") {
				t.Fatal(report)
			}
			h.zeroInPlace(0, 2)
			h.fly(2)
		}
		h.ledger.SetOffline(false)
		h.wait(5 * time.Minute)
		h.expect(7+6*2, 0)
		if kept := must(filepath.Glob(h.recordPath() + ".aside-*")); len(kept) > 3 || !bytes.Equal(must(os.ReadFile(kept[0])), first) {
			t.Errorf("%v are kept", kept)
		}
	})
}
