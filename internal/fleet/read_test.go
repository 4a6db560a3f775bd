package fleet

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"skyagent/internal/record"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
)

func rows(n int, row string) string { return strings.Join(slices.Repeat([]string{row}, n), " | ") }

func TestASecondRunIsCheapUnderEveryProfile(t *testing.T) {
	for _, profile := range ledger.Profiles {
		t.Run(profile.Name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				fleet := rig.NewFleet(w.chain, 10, rig.Sortie{Minutes: 4}, breachFlight)
				hidden, funded := w.aircraft("hidden"), w.aircraft("funded")
				hidden.PublishDigests(hidden.Fly(rig.Sortie{Minutes: 9})...)
				w.transfer(funded, 1e8)
				fleet = append(fleet, hidden, funded, w.aircraft("new"))
				time.Sleep(10 * time.Second)
				if w.node = w.chain.Endpoint(profile); profile.Frozen {
					if s, err := w.reader(fleet...).Read(w.Context(), nil); err == nil {
						w.Fatalf("a frozen node was believed: %+v", s)
					}
					return
				}
				want := rows(10, "2/1") + " | ?/?+ [digest] | 0/0 | 0/0"
				w.expect(want, fleet...)
				for _, a := range fleet {
					w.stranger(a, "sky1t:AAAA", "hello; [3] sky")
				}
				time.Sleep(time.Minute)
				for range 2 {
					if all, fetches := w.cost(func() { w.expect(want, fleet...) }); all > 2*len(fleet) || fetches > 0 {
						w.Errorf("a later run cost %d requests, %d of them fetches", all, fetches)
					}
				}
			})
		})
	}
}

func TestLaterRunsAreCheapForATroubledFleet(t *testing.T) {
	for name, story := range map[string]func(a *rig.Aircraft){
		"holes":   func(a *rig.Aircraft) { a.Fly(plainFlight); flies(a, 1) },
		"clones":  func(a *rig.Aircraft) { twin := *a; flies(a, 1); flies(&twin, 1) },
		"digests": func(a *rig.Aircraft) { a.PublishDigests(a.Fly(plainFlight)...); flies(a, 1) },
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				fleet := rig.NewFleet(w.chain, 12, plainFlight)
				for _, a := range fleet {
					story(a)
				}
				w.read(fleet...)
				for _, pause := range []time.Duration{time.Minute, 2 * time.Hour, 24 * time.Hour} {
					time.Sleep(pause)
					if all, _ := w.cost(func() { w.read(fleet...) }); all > 2*len(fleet) {
						w.Errorf("a run after %s cost %d requests", pause, all)
					}
				}
			})
		})
	}
}

func TestEveryOldHoleGetsItsTurn(t *testing.T) {
	inWorld(t, func(w *world) {
		fleet := rig.NewFleet(w.chain, 3, plainFlight)
		for _, a := range fleet {
			a.Fly(plainFlight)
			flies(a, 1)
		}
		reader, first := w.reader(fleet...), time.Time{}
		for run := range 1 + len(fleet) {
			if _, err := reader.Read(w.Context(), nil); err != nil {
				w.Fatal(err)
			} else if run == 0 {
				first = time.Now()
			}
			time.Sleep(2 * time.Hour)
		}
		for _, a := range fleet {
			if !reader.keys[a.Owner()].Relisted.At.After(first) {
				w.Errorf("%s was never listed again", a.Serial)
			}
		}
	})
}

func TestNewFlightsShowThoughTheBalanceIsTheSame(t *testing.T) {
	inWorld(t, func(w *world) {
		a := w.aircraft("A")
		flies(a, 1)
		reader := w.reader(a)
		before, _ := reader.Read(w.Context(), nil)
		a.Publish(a.Fly(rig.Sortie{Minutes: 2 * 20, Breaches: []string{"Z"}})...)
		w.transfer(a, *before.Drones[0].Lamports-w.chain.Balance(a.Owner()))
		w.expect("2/1", a)
		if after, _ := reader.Read(w.Context(), nil); gist(after.Drones[0]) != "2/1" || gist(before.Drones[0]) != "1/0" {
			w.Errorf("one reader gave %s, then %s", gist(before.Drones[0]), gist(after.Drones[0]))
		}
	})
}

func TestListingsThatHideMemos(t *testing.T) {
	for name, edit := range map[string][2]string{
		"short pages": {`^$`, ""},
		"no memos":    {`"memo":"[^"]*"`, `"memo":null`},
		"cut memos":   {`("memo":"[^"]{20})[^"]*"`, `$1"`},
		"no dates":    {`"blockTime":\d+`, `"blockTime":null`},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				fleet := rig.NewFleet(w.chain, 2, plainFlight, breachFlight, plainFlight)
				fleet[1].PublishDigests(fleet[1].Fly(plainFlight)...)
				w.node = w.rewriting(edit[0], edit[1])
				w.expect("3/1 | 3/1+ [digest]", fleet...)
				flies(fleet[0], 3)
				w.expect("6/1 | 3/1+ [digest]", fleet...)
				if _, fetches := w.cost(func() { w.read(fleet...) }); fetches > 0 {
					w.Errorf("%d fetches with nothing new", fetches)
				}
			})
		})
	}
}

func TestAFloodOfDustIsNotFetched(t *testing.T) {
	inWorld(t, func(w *world) {
		fleet := rig.NewFleet(w.chain, 2, plainFlight)
		w.read(fleet...)
		for range 60 {
			w.stranger(fleet[0])
		}
		if _, fetches := w.cost(func() { w.expect("1/0 | 1/0", fleet...) }); fetches > 3 {
			w.Errorf("%d fetches", fetches)
		}
	})
}

func TestAnIndexThatLagsLosesNothing(t *testing.T) {
	inWorld(t, func(w *world) {
		a := w.aircraft("A")
		flies(a, 8)
		w.node = w.chain.Endpoint(ledger.LaggingHistory)
		for range 8 {
			flies(a, 1)
			if d := w.read(a).Drones[0]; d.Has(MissingFlight) || d.Has(MissingSegments) || d.Has(HistoryUnreadable) {
				w.Fatal(d.Problems)
			}
		}
		time.Sleep(10 * time.Second)
		w.expect("16/0", a)
	})
}

func TestWhatAListingLeftOutIsFoundLater(t *testing.T) {
	for name, edit := range map[string][2]string{
		"an empty page":        {`"result":\[.*\]`, `"result":[]`},
		"a page with no memos": {`"memo":"[^"]*"`, `"memo":null`},
		"an entry left out":    {`\},\{[^{}]*\},\{`, `},{`},
	} {
		for _, once := range []bool{true, false} {
			t.Run(name, func(t *testing.T) {
				inWorld(t, func(w *world) {
					a := w.aircraft("A")
					for i := range 11 { // so the flight is in the middle of the tenth page of three
						if w.stranger(a); i == 5 {
							a.Publish(a.Fly(rig.Sortie{Minutes: 1, Breaches: []string{"Z"}})...)
						}
					}
					a.Publish(a.Fly(rig.Sortie{Minutes: 23})...)
					good, bad, pages := w.rewriting(`^$`, ""), w.rewriting(edit[0], edit[1]), 0
					w.node = http.HandlerFunc(func(out http.ResponseWriter, r *http.Request) {
						body, _ := io.ReadAll(r.Body)
						r.Body = io.NopCloser(bytes.NewReader(body))
						next := good
						if bytes.Contains(body, []byte("getSignaturesForAddress")) {
							if pages++; pages == 10 || pages > 10 && !once {
								next = bad
							}
						}
						next.ServeHTTP(out, r)
					})
					if !once {
						w.read(a)
						w.node = good
						time.Sleep(time.Hour + time.Second)
					}
					w.expect("2/1", a)
				})
			})
		}
	}
}

func TestPrunedFlightsStayKnown(t *testing.T) {
	inWorld(t, func(w *world) {
		a := w.aircraft("A")
		a.Publish(a.Fly(breachFlight)...)
		w.expect("1/1", a)
		w.chain.PruneHistory()
		w.expect("1/1+ [history_short]", a)
		flies(a, 1)
		w.expect("2/1", a)
		flies(a, 1)
		w.chain.PruneHistory()
		flies(a, 1)
		w.expect("3/1+ history_pruned", a)
	})
}

func TestAnArchivalEndpointFillsInWhatWasPruned(t *testing.T) {
	inWorld(t, func(w *world) {
		a, archival := w.aircraft("A"), ledger.New(ledger.Options{SlotTime: 400 * time.Millisecond})
		archival.Fund(a.Owner(), 1e9)
		for i := range 13 {
			if i == 1 {
				w.chain.PruneHistory()
			}
			sealed := a.Fly(breachFlight)
			for _, a.Ledger = range []*ledger.Ledger{w.chain, archival} {
				a.Publish(sealed...)
			}
		}
		w.expect("12/12+ history_pruned", a)
		w.node = archival
		w.expect("13/13", a)
	})
}

func TestATransactionThatCouldNotBeReadIsAskedForAgain(t *testing.T) {
	for name, fault := range map[string]ledger.Fault{"null": ledger.NullResult, "error": ledger.Unavailable} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				a := w.aircraft("A")
				flies(a, 1)
				a.PublishDigests(a.Fly(plainFlight)...)
				flies(a, 1)
				w.node = w.faultyFor(fault, "getTransaction")
				w.expect("2/?+ history_unreadable", a)
				w.node = w.chain
				w.expect("2/?+ [digest]", a)

				b := w.aircraft("B")
				b.Publish(b.Fly(breachFlight)...)
				noMemos := w.rewriting(`"memo":"[^"]*"`, `"memo":null`)
				w.node = ledger.Faulty(noMemos, func(method string) ledger.Fault { return map[string]ledger.Fault{"getTransaction": fault}[method] })
				w.expect("?/?+ history_unreadable", b)
				w.node = noMemos
				w.expect("1/1", b)
			})
		})
	}
}

func TestOneFailingHistorySpoilsNoOtherRow(t *testing.T) {
	for name, fault := range map[string]ledger.Fault{
		"hang": ledger.Hang, "503": ledger.Unavailable, "drop": ledger.DropConnection, "null": ledger.NullResult, "429": ledger.TooManyRequests,
		"archive": ledger.RPCError(-32019, "try again", nil), "internal": ledger.RPCError(-32603, "internal", nil),
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				fleet := rig.NewFleet(w.chain, 3, breachFlight)
				w.node = w.faultyFor(fault, "getSignaturesForAddress", fleet[0].Owner().String())
				w.expect("?/?+ history_unreadable | 1/1 | 1/1", fleet...)
				w.node = w.faultyFor(fault, "getSignaturesForAddress", fleet[1].Owner().String())
				flies(fleet[2], 1)
				w.expect("1/1 | 1/1+ history_unreadable | 2/1", fleet...)
				w.node = w.faultyFor(fault, fleet[1].Owner().String())
				w.expect("1/1 | 1/1+ history_unreadable balance_unknown | 2/1", fleet...)
			})
		})
	}
}

func TestADeadEndpointIsWaitedForOnce(t *testing.T) {
	for name, c := range map[string]struct {
		fault ledger.Fault
		dead  string
		want  string
	}{
		"listings hang":  {ledger.Hang, "getSignaturesForAddress", "?/?+ history_unreadable"},
		"listings fail":  {ledger.Unavailable, "getSignaturesForAddress", "?/?+ history_unreadable"},
		"no history":     {ledger.RPCError(-32011, "none", nil), "getSignaturesForAddress", "?/?+ history_unreadable"},
		"fetches hang":   {ledger.Hang, "getTransaction", "1/0"},
		"groups refused": {ledger.Unavailable, "getMultipleAccounts", "1/0"},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				fleet, started := rig.NewFleet(w.chain, 20, rig.Sortie{Minutes: 5}), time.Now()
				w.node = w.faultyFor(c.fault, c.dead)
				if w.expect(rows(20, c.want), fleet...); time.Since(started) > 3*time.Minute {
					w.Errorf("it took %s", time.Since(started))
				}
			})
		})
	}
}

func TestAnOutageIsWaitedOutAndAnInterruptedRunResumes(t *testing.T) {
	inWorld(t, func(w *world) {
		fleet := rig.NewFleet(w.chain, 8, rig.Sortie{Minutes: 5})
		ctx, interrupt := context.WithCancel(w.Context())
		_, err := w.reader(fleet...).Read(ctx, func(done, _ int) {
			switch done {
			case 2:
				w.chain.SetOffline(true)
				time.AfterFunc(40*time.Second, func() { w.chain.SetOffline(false) })
			case 6:
				interrupt()
			}
		})
		if _, fetches := w.cost(func() { w.expect(rows(8, "1/0"), fleet...) }); err == nil || fetches != 2*2 {
			w.Errorf("after %v, %d fetches were left", err, fetches)
		}
	})
}

func TestAReaderKeepsItsRowsWhenTheEndpointDies(t *testing.T) {
	inWorld(t, func(w *world) {
		reader := w.reader(rig.NewFleet(w.chain, 1, breachFlight)...)
		for _, want := range []string{"1/1", "1/1+ history_unreadable balance_unknown", "1/1"} {
			w.chain.SetOffline(want != "1/1")
			if s, err := reader.Read(w.Context(), nil); err != nil || gist(s.Drones[0]) != want {
				w.Fatalf("want %s; got %+v, %v", want, s, err)
			}
		}
	})
}

func TestABadCacheCostsOnlyTime(t *testing.T) {
	inWorld(t, func(w *world) {
		fleet := append(rig.NewFleet(w.chain, 3, breachFlight), w.aircraft("new"))
		const want = "1/1 | 1/1 | 1/1 | 0/0"
		var both sync.WaitGroup
		for range 2 {
			both.Go(func() {
				if s, err := w.reader(fleet...).Read(w.Context(), nil); err != nil || len(s.Warnings) > 0 {
					w.Errorf("two at once: %+v, %v", s, err)
				}
			})
		}
		both.Wait()
		files, _ := filepath.Glob(filepath.Join(w.cache, "*", "*"))
		good, _ := os.ReadFile(files[0])
		flipped := slices.Clone(good)
		flipped[len(flipped)/2] ^= 1
		for i, bad := range [][]byte{flipped, good, nil, good[:len(good)/2]} {
			if err := os.WriteFile(files[i], bad, 0o600); err != nil {
				w.Fatal(err)
			}
		}
		if s := w.expect(want, fleet...); len(s.Warnings) != 1 || !strings.HasPrefix(s.Warnings[0], "4 of") || len(w.read(fleet...).Warnings) > 0 {
			w.Errorf("damaged: %q", s.Warnings)
		}

		other := ledger.New(ledger.Options{Genesis: fleet[0].Owner().String()})
		other.Fund(fleet[0].Owner(), 1e9)
		w.node = http.Handler(other)
		w.expect("0/0", fleet[0])

		w.node, w.cache = w.chain, files[0]
		if s := w.expect(want, fleet...); len(s.Warnings) != 1 || !strings.Contains(s.Warnings[0], "--cache") {
			w.Errorf("unwritable: %q", s.Warnings)
		}
	})
}

func TestAStrangersDigestsAreFetchedOnce(t *testing.T) {
	inWorld(t, func(w *world) {
		a := w.aircraft("A")
		a.PublishDigests(a.Fly(rig.Sortie{Minutes: 30})...)
		sent := time.Now()
		time.Sleep(time.Hour)
		for i := range byte(3) {
			w.stranger(a, record.DigestMemo([]byte{i}))
		}
		for _, want := range []int{3 + 2, 0} {
			var d Drone
			if _, fetches := w.cost(func() { d = w.read(a).Drones[0] }); fetches != want || d.Publishes != Digests || !d.LastPublished.Equal(sent) {
				w.Errorf("%d fetches gave %+v", fetches, d)
			}
		}
	})
}

func TestASerialMatchesHoweverItsAccentsAreEncoded(t *testing.T) {
	inWorld(t, func(w *world) {
		a := w.aircraft("Mo\u0308we")
		flies(a, 2)
		a.Serial = "Möwe"
		w.expect("2/0", a)
	})
}
