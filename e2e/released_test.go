package e2e

import (
	"archive/zip"
	"bytes"
	"crypto/ed25519"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"testing"

	"skyagent/internal/chain/solana"
	"skyagent/internal/record"
	"skyagent/internal/sim/autopilot"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
	"skyagent/internal/status"
)

const releasedPageBytes = 4096

func beside(w *rig.World, name string) string { return filepath.Join(filepath.Dir(w.ConfigPath), name) }

func readJSON[T any](t *testing.T, path string) (value T) {
	t.Helper()
	text, err := os.ReadFile(path)
	must(t, err)
	must(t, json.Unmarshal(text, &value))
	return value
}

func unpackRelease(t *testing.T, dir, commit string) solana.PrivateKey {
	archive, err := zip.OpenReader(filepath.Join("testdata", "released-"+commit+".zip"))
	must(t, err)
	defer archive.Close()
	must(t, os.CopyFS(dir, archive))
	key := solana.PrivateKey(ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)))
	numbers, err := json.Marshal([ed25519.PrivateKeySize]byte(key))
	must(t, err)
	must(t, os.WriteFile(filepath.Join(dir, "key.json"), numbers, 0o600))
	return key
}

// useReleasedStores unpacks what conformance's TestWriteReleasedStores recorded: five zones, an uploaded
// flight, one in an open batch and one that a kill cut short. It returns the release's own count of the logs.
func useReleasedStores(t *testing.T, w *rig.World, commit string) status.Counts {
	w.Key = unpackRelease(t, beside(w, ""), commit)
	w.Ledger.Fund(w.Key.PublicKey(), solana.LamportsPerSOL)
	w.Ledger.Advance(5000) // past the cache's slot, and the open batch's last
	return readJSON[status.Status](t, beside(w, "status.json")).Logs
}

func TestStoresOfEachReleaseOpenWhole(t *testing.T) {
	t.Parallel()
	for _, commit := range []string{"4496770", "b7b1aa4"} {
		t.Run(commit, func(t *testing.T) {
			t.Parallel()
			w := rig.NewWorld(t, rig.Settings{}, autopilot.Options{}, ledger.Options{})
			left := useReleasedStores(t, w, commit)
			var zones status.ZoneList
			w.JSON(&zones, "zones", "list")
			want := readJSON[status.ZoneList](t, beside(w, "zones.json"))
			for i := range want.Zones {
				want.Zones[i].Source = "chain" // which the first release did not say
			}
			if len(want.Zones) != 5 || !reflect.DeepEqual(zones.Zones, want.Zones) {
				t.Errorf("the zones are %+v, want %+v", zones.Zones, want.Zones)
			}
			var logbook status.FlightList
			w.JSON(&logbook, "flights", "list")
			before := readJSON[status.FlightList](t, beside(w, "flights.json"))
			if len(before.Flights) != 3 || !reflect.DeepEqual(logbook, before) {
				t.Fatalf("the logbook is %+v, want %+v", logbook, before)
			}

			daemon := w.Start()
			now := daemon.Await("the upload", uploaded)
			sent := left.Pending + 1 // with the end of the flight that was cut
			if paid := solana.LamportsPerSOL - w.Ledger.Balance(w.Key.PublicKey()); left.Spent == 0 || now.Logs.Spent != left.Spent+paid ||
				now.Logs.Confirmed != left.Confirmed+sent || len(w.Ledger.Logs()) != sent-2 || rig.HasProblem(now, "record_set_aside") || rig.HasProblem(now, "cache_rebuilt") {
				t.Errorf("%+v became %+v, with %d accounts for %d lamports; %+v", left, now.Logs, len(w.Ledger.Logs()), paid, now.Health)
			}
			if rig.HasProblem(now, "card_moved") || rig.HasProblem(now, "key_reused") {
				t.Errorf("an upgrade raised %+v", now.Health)
			}
			var head record.Hash
			for i, flight := range before.Flights {
				path := filepath.Join(t.TempDir(), "flight.skyrec")
				w.JSON(new(any), "flights", "export", flight.ID, "--out", path)
				file, _ := os.ReadFile(path)
				then, _ := os.ReadFile(beside(w, flight.ID+".skyrec"))
				r := record.VerifyFile(file)
				if cut := i == 2; r.Verdict != record.Whole || r.Summary().Points != flight.Points || r.Summary().CutShort != cut ||
					r.Segments[0].Previous != head || (!cut && !bytes.Equal(file, then)) {
					t.Fatalf("flight %d is %s: %+v", i, r.Verdict, r.Summary())
				}
				if holdsMoved(r) {
					t.Errorf("flight %d says that the card moved", i)
				}
				head = record.HashOf(r.Sealed[len(r.Sealed)-1])
			}
		})
	}
}

func damageRecord(t *testing.T, w *rig.World, damage func([]byte) []byte) []byte {
	path := filepath.Join(w.StateDir, "flights.db")
	file, err := os.ReadFile(path)
	must(t, err)
	file = damage(file)
	must(t, os.WriteFile(path, file, 0o600))
	return file
}

// internal/logger tries every page. Here is the whole daemon, on a release's file.
func TestADamagedRecordOfAReleaseIsSalvaged(t *testing.T) {
	t.Parallel()
	for name, damage := range map[string]func([]byte) []byte{
		"first meta page":  func(file []byte) []byte { clear(file[:releasedPageBytes]); return file },
		"second meta page": func(file []byte) []byte { clear(file[releasedPageBytes:][:releasedPageBytes]); return file },
		"cut short":        func(file []byte) []byte { return file[:len(bytes.TrimRight(file, "\x00"))*2/3] },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := rig.NewWorld(t, rig.Settings{}, autopilot.Options{}, ledger.Options{})
			useReleasedStores(t, w, "4496770")
			w.Ledger.PutZone("Prison", 1, rig.Box(20, 5000))
			must(t, os.Remove(filepath.Join(w.StateDir, "zones.db")))
			survivors := unsentAccount.FindAllSubmatch(damageRecord(t, w, damage), -1)
			daemon := w.Start()
			daemon.AwaitState("warning")
			daemon.Await("the upload", func(s status.Status) bool { return uploaded(s) && rig.HasProblem(s, "record_salvaged") })
			onChain := map[string]bool{}
			for _, log := range w.Ledger.Logs() {
				onChain[fmt.Sprint(log.TimeUnix)] = true
			}
			for _, match := range survivors {
				if !onChain[string(match[1])] {
					t.Errorf("%s is not on chain", match[0])
				}
			}
			if len(survivors) == 0 {
				t.Error("no log survived")
			}
		})
	}
}

// unsentAccount matches those of the second and third flights, which were never uploaded.
var unsentAccount = regexp.MustCompile(`\{"seq":\d+,"flight":[23],"time":(\d+),[^{}]*\}`)
