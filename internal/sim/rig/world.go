package rig

import (
	"context"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"skyagent/internal/chain/solana"
	"skyagent/internal/files/zonefile"
	"skyagent/internal/geofence"
	"skyagent/internal/platform/durable"
	"skyagent/internal/sim/autopilot"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/status"
)

// World is a drone with a simulated autopilot on a pty, and a simulated ledger
// on loopback in which the drone holds 1 SOL.
type World struct {
	*Drone
	Settings  Settings
	Ledger    *ledger.Ledger
	Autopilot *autopilot.Autopilot
}

// NewWorld starts both simulators. The autopilot stands at Home, and an RPC
// given in settings is used in place of the ledger's own.
func NewWorld(tb testing.TB, settings Settings, vehicle autopilot.Options, chain ledger.Options) *World {
	tb.Helper()
	vehicle.Lat, vehicle.Lng = Home.Lat, Home.Lng
	w := &World{Ledger: ledger.New(chain), Autopilot: autopilot.New(vehicle)}
	server, err := w.Ledger.Listen()
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(server.Close)
	pty, err := autopilot.OpenPTY()
	if err != nil {
		tb.Fatal(err)
	}
	ctx, cancel := context.WithCancel(tb.Context())
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		_ = w.Autopilot.Run(ctx, pty)
	}()
	tb.Cleanup(func() {
		cancel()
		_ = pty.Close()
		<-ended
	})
	if settings.Endpoint = "serial:" + pty.Path + ":921600"; settings.RPC == "" {
		settings.RPC = server.URL
	}
	w.Settings, w.Drone = settings, New(tb, settings)
	w.Ledger.Fund(w.Key.PublicKey(), solana.LamportsPerSOL)
	return w
}

// TakeOff arms and climbs to 30 m.
func (w *World) TakeOff() {
	w.tb.Helper()
	w.Autopilot.Arm()
	w.Autopilot.TakeOff(30)
	Eventually(w.tb, "the take-off", w.Autopilot.Airborne)
}

// Land stops, lands and disarms.
func (w *World) Land() {
	w.tb.Helper()
	w.Autopilot.SetVelocity(0, 0)
	w.Autopilot.Land()
	Eventually(w.tb, "the landing", func() bool { return !w.Autopilot.Airborne() })
	w.Autopilot.Disarm()
}

// AwaitText returns the first text to the pilot that holds part.
func (w *World) AwaitText(part string) (text autopilot.Text) {
	w.tb.Helper()
	Eventually(w.tb, "a text with "+part, func() bool {
		texts := w.Autopilot.Texts()
		i := slices.IndexFunc(texts, func(t autopilot.Text) bool { return strings.Contains(t.Text, part) })
		if i >= 0 {
			text = texts[i]
		}
		return i >= 0
	})
	return text
}

// WriteZones replaces a file beside the config with one zone for each pair of a name and its rings.
func (d *Drone) WriteZones(file string, zones map[string][][][2]float64) string {
	d.tb.Helper()
	var all []geofence.Zone
	for _, name := range slices.Sorted(maps.Keys(zones)) {
		all = append(all, status.Piece{PolygonID: name, Ring: zones[name][0], Holes: zones[name][1:]}.Zone())
	}
	path := filepath.Join(filepath.Dir(d.ConfigPath), file)
	if err := durable.WriteWith(path, 0o600, func(w io.Writer) error { return zonefile.WriteGeoJSON(w, slices.Values(all)) }); err != nil {
		d.tb.Fatal(err)
	}
	return path
}
