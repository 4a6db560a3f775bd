//go:build conformance

package conformance

import (
	"bufio"
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"skyagent/internal/sim/rig"
	"skyagent/internal/sim/testenv"
)

// pymavlinkOptions describe the vehicle. Zero values give ArduCopter as system 1,
// on MAVLink 2 without signing, with a 3D fix at rig.Home.
type pymavlinkOptions struct {
	PX4        bool   `json:"px4,omitempty"`
	System     int    `json:"system,omitempty"`
	Version    int    `json:"version,omitempty"`
	FixType    int    `json:"fix_type,omitempty"`
	Key        string `json:"key,omitempty"`         // hex
	GPSUnix    int64  `json:"gps_unix,omitempty"`    // GPS time at the start
	StoredUnix int64  `json:"stored_unix,omitempty"` // its signing timestamp after each boot
}

// heardFrame is a frame that pymavlink accepted.
type heardFrame struct {
	Name                            string
	System, Component, Seq, Version int
	SignedUnix                      int64 `json:"signed_unix"` // 0 unless the signature held
	Fields                          map[string]any
}

// sentPosition is a position exactly as it was sent.
type sentPosition struct {
	UnixMs   int64 `json:"unix_ms"`
	Lat, Lng float64
	Airborne bool
}

// pymavlink is the autopilot in the mavlink folder, running on a pty.
type pymavlink struct {
	t        *testing.T
	Endpoint string
	stdin    io.Writer
	done     chan struct{} // a value for each control carried out; closed at exit

	mu      sync.Mutex
	heard   []heardFrame
	refused []string
	track   []sentPosition
}

// pythonModule prepares to run a module of this folder in the virtual environment.
func pythonModule(t *testing.T, module string, args ...string) *exec.Cmd {
	t.Helper()
	dir := filepath.Join(testenv.Root(), "conformance")
	python := filepath.Join(dir, ".venv", "bin", "python")
	if _, err := os.Stat(python); err != nil {
		testenv.Missing(t, "pymavlink is not installed; conformance/run installs it: %v", err)
	}
	cmd := exec.Command(python, append([]string{"-m", module}, args...)...)
	cmd.Dir, cmd.Stderr = dir, t.Output()
	return cmd
}

func startPymavlink(t *testing.T, options pymavlinkOptions) *pymavlink {
	t.Helper()
	port := filepath.Join(t.TempDir(), "autopilot")
	argument, err := json.Marshal(struct {
		pymavlinkOptions
		Port string  `json:"port"`
		Lat  float64 `json:"lat"`
		Lng  float64 `json:"lng"`
	}{options, port, rig.Home.Lat, rig.Home.Lng})
	if err != nil {
		t.Fatal(err)
	}
	cmd := pythonModule(t, "mavlink", string(argument))
	stdin, err := cmd.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	stdout, err := cmd.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	p := &pymavlink{t: t, Endpoint: "serial:" + port + ":921600", stdin: stdin, done: make(chan struct{}, 1)}
	go p.listen(stdout)
	t.Cleanup(func() {
		_ = stdin.Close()
		<-p.done
		if err := cmd.Wait(); err != nil {
			t.Errorf("pymavlink: %v", err)
		}
	})
	p.awaitDone("starting")
	return p
}

func (p *pymavlink) listen(stdout io.Reader) {
	defer close(p.done)
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		var e struct {
			Event, Reason string
			heardFrame
			sentPosition
		}
		if err := json.Unmarshal(lines.Bytes(), &e); err != nil {
			p.t.Errorf("pymavlink said %q: %v", lines.Text(), err)
		}
		p.mu.Lock()
		switch e.Event {
		case "heard":
			p.heard = append(p.heard, e.heardFrame)
		case "refused":
			p.refused = append(p.refused, e.Reason)
		case "position":
			p.track = append(p.track, e.sentPosition)
		case "done":
			p.done <- struct{}{}
		}
		p.mu.Unlock()
	}
}

func (p *pymavlink) awaitDone(what any) {
	p.t.Helper()
	if _, running := <-p.done; !running {
		p.t.Fatalf("pymavlink ended while %v", what)
	}
}

// Do calls a method of Controls in mavlink/controls.py, and waits for it.
func (p *pymavlink) Do(control ...any) {
	p.t.Helper()
	if err := json.NewEncoder(p.stdin).Encode(control); err != nil {
		p.t.Fatal(err)
	}
	p.awaitDone(control)
}

// Heard returns the accepted frames of one message, or all if name is empty.
func (p *pymavlink) Heard(name string) []heardFrame {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(p.heard), func(f heardFrame) bool { return name != "" && f.Name != name })
}

// Refused returns pymavlink's reason for each frame that it dropped.
func (p *pymavlink) Refused() []string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.refused)
}

// Track returns every position sent.
func (p *pymavlink) Track() []sentPosition {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.track)
}

// Texts returns what the pilot was told.
func (p *pymavlink) Texts() (texts []string) {
	for _, f := range p.Heard("STATUSTEXT") {
		texts = append(texts, f.Fields["text"].(string))
	}
	return texts
}

// AwaitText waits for a text that holds part, past the first skip texts, and returns its index.
func (p *pymavlink) AwaitText(skip int, part string) (index int) {
	p.t.Helper()
	rig.Eventually(p.t, "a text with "+part, func() bool {
		index = slices.IndexFunc(p.Texts()[skip:], func(text string) bool { return strings.Contains(text, part) })
		return index >= 0
	})
	return skip + index
}

// AwaitPositions waits until n more positions have been sent.
func (p *pymavlink) AwaitPositions(n int) {
	p.t.Helper()
	n += len(p.Track())
	rig.Eventually(p.t, "more positions", func() bool { return len(p.Track()) >= n })
}

// Land stops, lands and disarms.
func (p *pymavlink) Land() {
	p.t.Helper()
	p.Do("land")
	rig.Eventually(p.t, "the landing", func() bool { track := p.Track(); return !track[len(track)-1].Airborne })
	p.Do("disarm")
}
