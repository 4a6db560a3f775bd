package bench

import (
	"bufio"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"skyagent/internal/sim/testenv"
)

// ringText is a ring on a grid, of which the first holds 48, 5.
func ringText(i, vertices int, format, between string) string {
	positions := make([]string, vertices+1)
	for k := range positions {
		north, east := math.Sincos(2 * math.Pi * float64(k%vertices) / float64(vertices))
		positions[k] = fmt.Sprintf(format, 5+float64(i%620)/100+east/250, 48+float64(i/620)/100+north/250)
	}
	return strings.Join(positions, between)
}

// BenchmarkLargeFiles runs zones check with its data capped at 400 MiB.
func BenchmarkLargeFiles(b *testing.B) {
	geoJSON := func(vertices int, position, properties string) func(int) string {
		return func(i int) string {
			return fmt.Sprintf(`%s{"type":"Feature","properties":{"name":"Zone %d"%s},"geometry":{"type":"Polygon","coordinates":[[%s]]}}`,
				","[:min(i, 1)], i, properties, ringText(i, vertices, position, ","))
		}
	}
	const collection, sixProperties = `{"type":"FeatureCollection","features":[`, `,"type":"P","lower":"SFC","upper":"120 m AGL","reason":"SENSITIVE","country":"XXA"`
	for _, c := range []struct {
		name, start, end, want string
		features               int
		feature                func(int) string
	}{
		{"rings", collection, "]}", "State: breach", 4900, geoJSON(1000, "[%.7f,%.7f]", "")},
		{"squares", collection, "]}", "State: breach", 380_000, geoJSON(4, "[%.4f,%.4f]", sixProperties)},
		{"placemarks", "<kml>", "</kml>", "State: breach", 330_000, func(i int) string {
			return fmt.Sprintf("<Placemark><name>Zone %d</name><Polygon><outerBoundaryIs><LinearRing><coordinates>%s</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark>\n",
				i, ringText(i, 4, "%.6f,%.6f", " "))
		}},
		{"past-bytes", collection, "]}", "limit of 128 MiB", 6000, geoJSON(1000, "[%.7f,%.7f]", "")},
		{"past-vertices", collection, "]}", "limit of 5000000 vertices", 5500, geoJSON(1000, "[%.7f,%.7f]", "")},
		{"past-features", collection, "]}", "limit of 500000 features", 600_000, geoJSON(3, "[%.4f,%.4f]", "")},
	} {
		b.Run(c.name, func(b *testing.B) {
			file, err := os.Create(filepath.Join(b.TempDir(), "zones"))
			if err != nil {
				b.Fatal(err)
			}
			defer file.Close()
			out := bufio.NewWriter(file)
			_, _ = out.WriteString(c.start)
			for i := range c.features {
				_, _ = out.WriteString(c.feature(i))
			}
			if _, _ = out.WriteString(c.end); out.Flush() != nil {
				b.Fatal("the file could not be written")
			}
			binary := testenv.Binary(b)
			for b.Loop() {
				check := exec.Command("sh", "-c", `ulimit -d 409600 && exec "$@"`, "sh", binary, "zones", "check", "--at=48,5", "--zones", file.Name())
				var said strings.Builder
				check.Stdout, check.Stderr = &said, &said
				if err := check.Start(); err != nil {
					b.Fatal(err)
				}
				// Rusage would give this process's peak, which a child starts with.
				peak := 0.0
				for now := statusMiB(check.Process.Pid, "VmHWM"); now > 0; now = statusMiB(check.Process.Pid, "VmHWM") {
					peak = now
					time.Sleep(5 * time.Millisecond)
				}
				if _ = check.Wait(); !strings.Contains(said.String(), c.want) {
					b.Fatalf("want %q, got %.300s", c.want, said.String())
				}
				b.ReportMetric(peak, "MiB-peak")
			}
			size, _ := file.Seek(0, 1)
			b.ReportMetric(float64(size)/(1<<20), "MiB-file")
		})
	}
}
