package fleet

import (
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"skyagent/internal/chain/solana"
	"skyagent/internal/record"
	"skyagent/internal/sim/rig"
)

func backwards(sealed ...[][]byte) [][]byte {
	all := slices.Concat(sealed...)
	slices.Reverse(all)
	return all
}

func TestWhatTheChainAloneShows(t *testing.T) {
	long := rig.Sortie{Minutes: 4}
	for name, c := range map[string]struct {
		story      func(w *world, a *rig.Aircraft)
		want, says string
	}{
		"never flew": {func(*world, *rig.Aircraft) {}, "0/0", ""},
		"a breach":   {func(_ *world, a *rig.Aircraft) { flies(a, 2); a.Publish(a.Fly(breachFlight)...) }, "3/1", ""},
		"a memo that landed twice": {func(_ *world, a *rig.Aircraft) {
			first := a.Fly(breachFlight)
			a.Publish(first...)
			flies(a, 1)
			a.Publish(first...)
			a.PublishDigests(first...)
		}, "2/1", ""},
		"cut short, and on at once": {func(_ *world, a *rig.Aircraft) {
			a.Publish(a.Fly(rig.Sortie{CutShort: true})...)
			a.Next = a.Next.Add(-time.Hour - 20*time.Second)
			flies(a, 1)
		}, "2/0", ""},
		"wrong dates": {func(_ *world, a *rig.Aircraft) {
			start := a.Next
			for _, a.Next = range []time.Time{start.AddDate(40, 0, 0), start, start, {}, start.AddDate(-19, 0, 0), start.Add(time.Minute)} {
				flies(a, 1)
			}
		}, "6/0", ""},
		"a backlog, all sent": {func(_ *world, a *rig.Aircraft) { a.Publish(backwards(a.Fly(long), a.Fly(long), a.Fly(long))...) }, "3/0", ""},
		"a backlog, half sent": {func(_ *world, a *rig.Aircraft) {
			flies(a, 1)
			a.Publish(backwards(a.Fly(long), a.Fly(long), a.Fly(long))[:6]...)
		}, "3/?+ [uploading]", ""},
		"a backlog that stopped": {func(_ *world, a *rig.Aircraft) {
			a.Publish(backwards(a.Fly(long), a.Fly(long))[:4]...)
			time.Sleep(time.Hour)
		}, "1/0+ missing_flight", "still waits on board"},
		"in the air": {func(_ *world, a *rig.Aircraft) {
			flies(a, 1)
			a.Next = time.Now().Add(-3 * time.Minute)
			a.Publish(a.Fly(long)[:3]...)
		}, "2/0 [in_flight]", ""},

		"a flight withheld": {func(_ *world, a *rig.Aircraft) { flies(a, 1); a.Fly(breachFlight); flies(a, 1) }, "2/0+ missing_flight", "a flight between"},
		"a flight withheld from a backlog": {func(_ *world, a *rig.Aircraft) {
			first, _, third := a.Fly(long), a.Fly(long), a.Fly(long)
			a.Publish(backwards(first, third)...)
		}, "2/0+ missing_flight", ""},
		"a flight withheld, with the date stuck": {func(_ *world, a *rig.Aircraft) {
			stuck := a.Next
			flies(a, 1)
			a.Fly(long)
			a.Next = stuck
			flies(a, 1)
		}, "2/0+ missing_flight", ""},
		"the first withheld": {func(_ *world, a *rig.Aircraft) { a.Fly(long); flies(a, 2) }, "2/0+ missing_flight", "a flight before"},
		"a start withheld":   {func(_ *world, a *rig.Aircraft) { flies(a, 1); a.Publish(a.Fly(long)[1:]...) }, "2/0+ missing_segments", "the start"},
		"a middle withheld":  {func(_ *world, a *rig.Aircraft) { a.Publish(slices.Delete(a.Fly(long), 1, 3)...) }, "1/0+ missing_segments", "the middle"},
		"an end withheld":    {func(_ *world, a *rig.Aircraft) { a.Publish(a.Fly(long)[:3]...); flies(a, 1) }, "2/0+ missing_segments", "the end"},
		"the last end":       {func(_ *world, a *rig.Aircraft) { a.Publish(a.Fly(long)[:3]...) }, "1/0+ flight_unfinished", "switched off"},
		"a wiped store":      {func(_ *world, a *rig.Aircraft) { flies(a, 2); a.Head = record.Hash{}; flies(a, 2) }, "4/0 chain_restarted", "wiped"},
		"a wiped store, and a wrong date": {func(_ *world, a *rig.Aircraft) {
			flies(a, 2)
			next := a.Next
			a.Head, a.Next = record.Hash{}, next.AddDate(-19, 0, 0)
			flies(a, 1)
			a.Next = next
			flies(a, 2)
		}, "5/0 chain_restarted", ""},
		"withheld behind a stranger's digest": {func(w *world, a *rig.Aircraft) {
			flies(a, 1)
			w.stranger(a, record.DigestMemo(a.Fly(plainFlight)[1]))
			flies(a, 1)
		}, "2/0+ missing_flight", ""},
		"withheld, behind a backlog that ended minutes ago": {func(_ *world, a *rig.Aircraft) {
			a.Fly(long)
			a.Publish(backwards(a.Fly(long))...)
			time.Sleep(4 * time.Minute)
		}, "1/0+ missing_flight", ""},
		"withheld, with block times in the future": {func(w *world, a *rig.Aircraft) {
			a.Fly(long)
			a.Next = time.Time{}
			a.Publish(backwards(a.Fly(long)[:3])...)
			w.node = w.rewriting(`"blockTime":\d+`, `"blockTime":4000000000`)
		}, "1/0+ missing_flight flight_unfinished", ""},
		"withheld, where the node lists more than it claims": {func(w *world, a *rig.Aircraft) {
			flies(a, 1)
			a.Fly(long)
			flies(a, 1)
			w.node = w.rewriting(`"result":0\b`, `"result":900000`)
		}, "2/0+ missing_flight", ""},
		"a stranger replays its flights from another cluster": {func(w *world, a *rig.Aircraft) {
			elsewhere := *a
			first, _, third := elsewhere.Fly(breachFlight), elsewhere.Fly(long), elsewhere.Fly(long)
			w.replay(a, first...)
			flies(a, 1)
			w.replay(a, third[3], third[1])
			flies(a, 1)
		}, "2/0", ""},
		"a stranger sends a flight that it kept back": {func(w *world, a *rig.Aircraft) { flies(a, 1); w.replay(a, a.Fly(breachFlight)...) }, "1/0", ""},
		"a stranger sends what it published as digests": {func(w *world, a *rig.Aircraft) {
			sealed := a.Fly(long)
			a.PublishDigests(sealed...)
			w.replay(a, sealed[1], sealed[3])
		}, "?/?+ [digest]", ""},
		"a stranger sends its segments first": {func(w *world, a *rig.Aircraft) {
			sealed := a.Fly(breachFlight)
			w.replay(a, backwards(sealed)...)
			a.Publish(sealed...)
		}, "1/1", ""},
		"withheld behind failed transactions": {func(w *world, a *rig.Aircraft) {
			flies(a, 1)
			for _, sealed := range a.Fly(breachFlight) {
				w.chain.Land(a.Key, solana.Memo(record.TrackMemo(sealed)), solana.Transfer(a.Owner(), solana.PublicKey{9}, 1e18))
			}
			flies(a, 1)
		}, "2/0+ missing_flight", ""},

		"cloned after some flights": {func(_ *world, a *rig.Aircraft) {
			flies(a, 2)
			twin := *a
			twin.Next = twin.Next.AddDate(0, 0, 3)
			flies(a, 1)
			twin.Publish(twin.Fly(breachFlight)...)
		}, "4/1 cloned_key", "both follow the same segment"},
		"cloned in mid-flight": {func(_ *world, a *rig.Aircraft) {
			sealed := a.Fly(long)
			other, _ := record.Open(sealed[2], a.Owner())
			other.Last, other.CutShort, other.Entries = true, true, []record.Entry{record.Event{At: 130_000, Kind: "breach", Zone: "Z"}}
			a.Publish(append(sealed, record.Seal(other.Body(), a.Key))...)
		}, "2/1 cloned_key", "two ways"},
		"cloned before any flight": {func(_ *world, a *rig.Aircraft) {
			twin := *a
			twin.Next = twin.Next.Add(30 * time.Minute)
			flies(a, 1)
			flies(&twin, 1)
			flies(a, 1)
		}, "3/0 cloned_key", "came between"},
		"cloned, and uploaded later": {func(_ *world, a *rig.Aircraft) {
			twin := *a
			twin.Next = twin.Next.Add(30 * time.Minute)
			flies(a, 2)
			flies(&twin, 2)
		}, "4/0 cloned_key", "came between"},
		"cloned, and undated": {func(_ *world, a *rig.Aircraft) {
			a.Next = time.Time{}
			twin := *a
			flies(a, 1)
			flies(&twin, 1)
			flies(a, 1)
		}, "3/0 cloned_key", "came between"},
		"cloned, and both in the air": {func(_ *world, a *rig.Aircraft) { twin := *a; flies(a, 1); flies(&twin, 1) }, "2/0 cloned_key", "same time"},
		"cloned before the pruning, and both in the air": {func(w *world, a *rig.Aircraft) {
			twin := *a
			flies(a, 1)
			flies(&twin, 1)
			w.chain.PruneHistory()
			ours, theirs := a.Fly(plainFlight), twin.Fly(plainFlight)
			a.Publish(ours[0], theirs[0], ours[1], theirs[1])
		}, "2/?+ cloned_key history_pruned", "same time"},
		"two serials": {func(_ *world, a *rig.Aircraft) {
			flies(a, 1)
			twin := *a
			twin.Serial = "B"
			twin.Publish(twin.Fly(breachFlight)...)
		}, "1/?+ cloned_key", `as "B"`},
		"renamed": {func(_ *world, a *rig.Aircraft) { flies(a, 2); a.Serial = "B"; flies(a, 1) }, "3/0 [renamed]", ""},
		"two serials in turn": {func(_ *world, a *rig.Aircraft) {
			for _, a.Serial = range []string{"A", "B", "A"} {
				flies(a, 1)
			}
		}, "2/?+ cloned_key", ""},
		"another serial": {func(_ *world, a *rig.Aircraft) { flies(a, 2); a.Serial = "typo" }, "?/?+ wrong_serial", `as "A"`},
		"a moved card": {func(_ *world, a *rig.Aircraft) {
			a.Publish(a.Fly(rig.Sortie{Events: []record.Event{{Kind: record.KindMoved}}})...)
		}, "1/0 card_moved", ""},

		"digests":             {func(_ *world, a *rig.Aircraft) { a.PublishDigests(a.Fly(breachFlight)...) }, "?/?+ [digest]", ""},
		"a stranger's digest": {func(w *world, a *rig.Aircraft) { w.stranger(a, record.DigestMemo([]byte("x"))) }, "0/0", ""},
		"a flight as digests": {func(_ *world, a *rig.Aircraft) {
			flies(a, 1)
			a.PublishDigests(a.Fly(long)...)
			flies(a, 1)
			a.PublishDigests(a.Fly(long)...)
		}, "2/?+ [digest]", ""},
		"an end as digests": {func(_ *world, a *rig.Aircraft) {
			sealed := a.Fly(rig.Sortie{Minutes: 4, Breaches: []string{"Z"}})
			a.Publish(sealed[:2]...)
			a.PublishDigests(sealed[2:]...)
		}, "1/1+ [digest]", ""},
		"withheld after digests": {func(_ *world, a *rig.Aircraft) { a.PublishDigests(a.Fly(long)...); a.Fly(long); flies(a, 1) }, "1/?+ missing_flight [digest]", ""},
		"a newer format":         {func(_ *world, a *rig.Aircraft) { a.Publish(record.Seal([]byte{record.Version + 1}, a.Key)) }, "?/?+ history_unreadable", "upgrade"},

		"pruned at the start":   {func(w *world, a *rig.Aircraft) { flies(a, 2); w.chain.PruneHistory(); flies(a, 1) }, "1/?+ history_pruned", "keeps all history"},
		"pruned altogether":     {func(w *world, a *rig.Aircraft) { flies(a, 2); w.chain.PruneHistory() }, "?/?+ history_pruned", ""},
		"pruned before it flew": {func(w *world, a *rig.Aircraft) { w.chain.PruneHistory(); flies(a, 2) }, "2/0", ""},
		"withheld since the pruning": {func(w *world, a *rig.Aircraft) {
			w.chain.PruneHistory()
			flies(a, 1)
			a.Fly(long)
			flies(a, 1)
		}, "2/0+ missing_flight", ""},
		"funded since the pruning, and the first withheld": {func(w *world, a *rig.Aircraft) {
			w.chain.SetAccount(a.Owner(), solana.PublicKey{}, 0, nil)
			w.chain.PruneHistory()
			w.transfer(a, solana.LamportsPerSOL)
			a.Fly(long)
			flies(a, 1)
		}, "1/0+ missing_flight", ""},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				a := w.aircraft("A")
				c.story(w, a)
				if d := w.expect(c.want, a).Drones[0]; c.says != "" && !strings.Contains(d.Problems[0].Message, c.says) {
					w.Errorf("%q is not in: %s", c.says, d.Problems[0].Message)
				}
				if _, fetches := w.cost(func() { w.expect(c.want, a) }); fetches > 0 {
					w.Errorf("a second run fetched %d transactions", fetches)
				}
			})
		})
	}
}

func TestSinceLeavesOutOnlyWhatIsOver(t *testing.T) {
	moved := rig.Sortie{Events: []record.Event{{Kind: record.KindMoved}}}
	type story func(a, twin *rig.Aircraft)
	var (
		nothing  story = func(_, _ *rig.Aircraft) {}
		fliesOn  story = func(a, _ *rig.Aircraft) { flies(a, 2) }
		withhold story = func(a, _ *rig.Aircraft) { a.Fly(plainFlight); flies(a, 1) }
		both     story = func(a, twin *rig.Aircraft) { flies(a, 1); flies(twin, 1) }
	)
	for want, c := range map[string]struct{ before, after story }{
		"4/0+ [earlier]":                {withhold, fliesOn},
		"3/0+ missing_flight [earlier]": {withhold, withhold}, // and dated before it
		"3/0+ missing_flight":           {func(a, _ *rig.Aircraft) { a.Fly(plainFlight) }, fliesOn},
		"2/0 [earlier]":                 {func(a, _ *rig.Aircraft) { a.Publish(a.Fly(moved)...) }, nothing},
		"2/0 card_moved":                {nothing, func(a, _ *rig.Aircraft) { a.Publish(a.Fly(moved)...) }},
		"5/0 [earlier]":                 {both, fliesOn},
		"5/0 cloned_key":                {both, both},
		"4/0 cloned_key":                {fliesOn, func(_, twin *rig.Aircraft) { flies(twin, 1) }},
		"3/0 cloned_key": {nothing, func(a, twin *rig.Aircraft) { // a copy made in mid-flight
			sealed := a.Fly(rig.Sortie{Minutes: 3})
			a.Publish(sealed...)
			twin.Head, twin.Next = record.HashOf(sealed[0]), a.Next
			flies(twin, 1)
		}},
		"2/0 chain_restarted": {nothing, func(a, _ *rig.Aircraft) { a.Head = record.Hash{}; flies(a, 1) }},
	} {
		t.Run(want, func(t *testing.T) {
			inWorld(t, func(w *world) {
				a := w.aircraft("A")
				flies(a, 1)
				twin, reader := *a, w.reader(a)
				c.before(a, &twin)
				time.Sleep(time.Hour)
				reader.Since = time.Now()
				time.Sleep(time.Hour)
				c.after(a, &twin)
				if s, err := reader.Read(w.Context(), nil); err != nil || gist(s.Drones[0]) != want {
					w.Errorf("%+v, %v", s, err)
				}
			})
		})
	}
}

func TestSinceTakesNoFlightsWordForItsDate(t *testing.T) {
	inWorld(t, func(w *world) {
		a := w.aircraft("A")
		a.Fly(plainFlight)
		time.Sleep(24 * time.Hour)
		w.node = w.rewriting(`"blockTime":\d+`, `"blockTime":null`)
		reader := w.reader(a)
		reader.Since = time.Now()
		flies(a, 1) // dated the day before
		if s, err := reader.Read(w.Context(), nil); err != nil || gist(s.Drones[0]) != "1/0+ missing_flight" {
			w.Errorf("%+v, %v", s, err)
		}
	})
}

func TestOneOwnerOnTwoRows(t *testing.T) {
	inWorld(t, func(w *world) {
		a := w.aircraft("A")
		flies(a, 1)
		twin := *a
		twin.Serial = "B"
		w.expect("1/0 cloned_key | ?/?+ cloned_key wrong_serial", a, &twin)
	})
}

// Whatever the order of landing, one aircraft is never called two, and is accused exactly when it left something out.
func TestOneAircraftInAnyOrder(t *testing.T) {
	inWorld(t, func(w *world) {
		random := rand.New(rand.NewPCG(17, 4))
		for round := range 40 {
			a := w.aircraft("A")
			var sealed [][]byte
			for range 4 {
				next := a.Next.Add(2 * time.Hour)
				a.Next = []time.Time{a.Next, a.Next, {}, a.Next.AddDate(random.IntN(40)-20, 1, 0)}[random.IntN(4)]
				sealed, a.Next = append(sealed, a.Fly(rig.Sortie{Minutes: 1 + random.IntN(3), CutShort: random.IntN(4) == 0})...), next
			}
			withheld := round%2 == 1
			if from := random.IntN(len(sealed) - 1); withheld {
				sealed = slices.Delete(sealed, from, min(from+1+random.IntN(3), len(sealed)-1))
			}
			random.Shuffle(len(sealed), func(i, j int) { sealed[i], sealed[j] = sealed[j], sealed[i] })
			a.Publish(sealed...)
			time.Sleep(stillBusy)
			d := w.read(a).Drones[0]
			accused := d.Has(MissingFlight) || d.Has(MissingSegments) || d.Has(FlightUnfinished)
			if accused != withheld || d.Has(ClonedKey) || !withheld && gist(d) != "4/0" {
				w.Errorf("round %d: %s: %v", round, gist(d), d.Problems)
			}
		}
	})
}

func TestTheLastFlightGoesByTheHashes(t *testing.T) {
	inWorld(t, func(w *world) {
		a := w.aircraft("A")
		want := a.Next
		a.Next = want.AddDate(30, 0, 0)
		wrong := a.Fly(plainFlight)
		a.Next = want
		a.Publish(backwards(wrong, a.Fly(plainFlight))...)
		sent := time.Now()
		time.Sleep(time.Hour)
		w.stranger(a, record.TrackMemo(wrong[0]), record.DigestMemo(nil))
		if d := w.expect("2/0", a).Drones[0]; !d.LastFlight.Equal(want) || !d.LastPublished.Equal(sent) {
			w.Errorf("it last flew at %v and published at %v", d.LastFlight, d.LastPublished)
		}
	})
}

func TestHoursLeftGoByWhatItSpends(t *testing.T) {
	const account, fees = 1_036_320, 300_000
	for name, c := range map[string]struct {
		story   func(w *world, a *rig.Aircraft)
		perHour float64
		low     bool
	}{
		"too short to tell": {func(_ *world, a *rig.Aircraft) { flies(a, 1) }, 0, false},
		"memos alone":       {func(_ *world, a *rig.Aircraft) { flies(a, 10) }, fees, false},
		"digests":           {func(_ *world, a *rig.Aircraft) { a.PublishDigests(a.Fly(rig.Sortie{Minutes: 20})...) }, fees, false},
		"many accounts":     {func(_ *world, a *rig.Aircraft) { a.Accounts = 16; flies(a, 2) }, 960*account + fees, true},
		"topped up on the way": {func(w *world, a *rig.Aircraft) {
			a.Accounts = 1
			flies(a, 2)
			w.transfer(a, 3_000_000)
			flies(a, 2)
			w.transfer(a, solana.LamportsPerSOL)
			w.stranger(a, record.DigestMemo(nil))
		}, 60*account + fees, false},
		"new settings": {func(w *world, a *rig.Aircraft) {
			flies(a, 5)
			w.read(a)
			w.transfer(a, 1e8)
			a.Accounts = 1
			flies(a, 5)
		}, 60*account + fees, false},
		"nearly empty": {func(w *world, a *rig.Aircraft) {
			flies(a, 5)
			w.chain.SetAccount(a.Owner(), solana.PublicKey{}, 1_500_000, nil)
		}, fees, true},
		"never funded": {func(w *world, a *rig.Aircraft) { w.chain.SetAccount(a.Owner(), solana.PublicKey{}, 0, nil) }, 0, true},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(w *world) {
				a := w.aircraft("A")
				c.story(w, a)
				d, want := w.read(a).Drones[0], c.perHour
				if want == 0 {
					want = 61*account + fees
				}
				lamports := w.chain.Balance(a.Owner())
				hours := max(float64(lamports)-650_240, 0) / want
				if *d.Lamports != lamports || d.RateAssumed != (c.perHour == 0) || *d.HoursLeft < hours*0.99-0.01 || *d.HoursLeft > hours*1.01 || d.Has(LowFunds) != c.low {
					w.Errorf("%v hours at %d, want %v at %v: %+v", *d.HoursLeft, d.LamportsPerHour, hours, want, d)
				}
			})
		})
	}
}

func TestTheManualListsEveryProblem(t *testing.T) {
	page, err := os.ReadFile("../../docs/fleet.md")
	for _, code := range ProblemCodes {
		if !strings.Contains(string(page), "| `"+string(code)+"` |") {
			t.Errorf("no row for %s (%v)", code, err)
		}
	}
}
