package bench

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/golang/geo/s2"

	"skyagent/internal/files/zonefile"
	"skyagent/internal/geofence"
	"skyagent/internal/sim/testenv"
)

const (
	withinM = 1000.0
	// queryCount is enough that neither index is served from the nearest caches.
	queryCount = 1 << 16
)

// buildGeofence sizes the builder first, as the cache does.
func buildGeofence(tb testing.TB, zones []geofence.Zone) *geofence.Index {
	vertices := 0
	for _, z := range zones {
		vertices += len(z.Ring)
	}
	builder := geofence.NewBuilder(len(zones), vertices)
	for _, z := range zones {
		if err := builder.Add(z); err != nil {
			tb.Fatal(err)
		}
	}
	return builder.Build()
}

func faaZones(tb testing.TB) []geofence.Zone {
	source, err := zonefile.Read(tb.Context(), testenv.Shared(tb, "data/airspace/us_faa_nasr_airspace.geojson"), zonefile.Options{})
	if err != nil {
		tb.Fatal(err)
	}
	return slices.Collect(source.Index.Zones())
}

// faaQueries scatters points round the zones' vertices, where the work is.
func faaQueries(zones []geofence.Zone, n int) []geofence.Point {
	r, points := rand.New(rand.NewPCG(4, 4)), make([]geofence.Point, n)
	for i := range points {
		ring := zones[r.IntN(len(zones))].Ring
		points[i] = geofence.Offset(ring[r.IntN(len(ring))], r.NormFloat64()*fullSigmaM, r.NormFloat64()*fullSigmaM)
	}
	return points
}

// contest is one data set, with its queries in each side's own form.
type contest struct {
	ours     *geofence.Index
	theirs   *s2.ShapeIndex
	points   []geofence.Point
	s2Points []s2.Point
}

func newContest(b *testing.B, zones []geofence.Zone, queries func([]geofence.Zone, int) []geofence.Point) contest {
	points := queries(zones, queryCount)
	return contest{buildGeofence(b, zones), buildS2(zones), points, s2Points(points)}
}

// timeQueries also reports the share of queries that found a zone.
func timeQueries(b *testing.B, query func(i int) bool) {
	b.ReportAllocs()
	runtime.GC()
	asked, found := 0, 0
	for b.Loop() {
		if query(asked % queryCount) {
			found++
		}
		asked++
	}
	b.ReportMetric(100*float64(found)/float64(asked), "%found")
}

// race times each side, and then both in short turns, as a shared machine's speed drifts between longer runs.
func race(b *testing.B, ours, theirs func(i int) bool) {
	b.Run("skyagent", func(b *testing.B) { timeQueries(b, ours) })
	b.Run("s2", func(b *testing.B) { timeQueries(b, theirs) })
	b.Run("in-turns", func(b *testing.B) {
		each := func(query func(int) bool, n int) float64 {
			began := time.Now()
			for i := range n {
				query(i % queryCount)
			}
			return time.Since(began).Seconds() / float64(n)
		}
		ratios := make([]float64, 21)
		for b.Loop() {
			for i := range ratios {
				ratios[i] = each(theirs, queryCount/4) / each(ours, 4*queryCount)
			}
		}
		slices.Sort(ratios)
		b.ReportMetric(ratios[len(ratios)/2], "times-as-fast")
		b.ReportMetric(0, "ns/op")
	})
}

func (c contest) contains(b *testing.B) {
	query := s2.NewContainsPointQuery(c.theirs, s2.VertexModelClosed)
	race(b, func(i int) bool {
		_, ok := c.ours.Containing(c.points[i], nil)
		return ok
	}, func(i int) bool { return query.Contains(c.s2Points[i]) })
}

// within finds the nearest zone within 1 km. Ours counts interiors, as the
// guard needs; S2 is spared that work.
func (c contest) within(b *testing.B) {
	query := s2NearestEdge(c.theirs)
	race(b, func(i int) bool {
		_, ok := c.ours.Nearest(c.points[i], withinM, nil)
		return ok
	}, func(i int) bool { return len(query.FindEdges(s2.NewMinDistanceToPointTarget(c.s2Points[i]))) > 0 })
}

func retainedMiB(build func() any) float64 {
	heap := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc) / (1 << 20)
	}
	before, built := heap(), build()
	defer runtime.KeepAlive([]any{built, build})
	return heap() - before
}

// timeBuild also reports what the result holds on to: the index and its own
// copy of the zones.
func timeBuild(b *testing.B, build func() any) {
	b.ReportAllocs()
	b.ReportMetric(retainedMiB(func() (built any) {
		for b.Loop() {
			built = build()
		}
		return built
	}), "MiB-retained")
	runtime.KeepAlive(build)
}

func compareBuilds(b *testing.B, zones []geofence.Zone) {
	b.Run("skyagent", func(b *testing.B) { timeBuild(b, func() any { return buildGeofence(b, zones) }) })
	b.Run("s2", func(b *testing.B) { timeBuild(b, func() any { return buildS2(zones) }) })
}

func BenchmarkContains(b *testing.B)  { newContest(b, Zones(fullZones), Queries).contains(b) }
func BenchmarkWithin1km(b *testing.B) { newContest(b, Zones(fullZones), Queries).within(b) }
func BenchmarkBuild(b *testing.B)     { compareBuilds(b, Zones(fullZones)) }

func BenchmarkContainsFAA(b *testing.B)  { newContest(b, faaZones(b), faaQueries).contains(b) }
func BenchmarkWithin1kmFAA(b *testing.B) { newContest(b, faaZones(b), faaQueries).within(b) }
func BenchmarkBuildFAA(b *testing.B)     { compareBuilds(b, faaZones(b)) }

// BenchmarkEveryZoneWithin1kmFAA cannot stop at the first zone that holds the
// point, which nearly every FAA query finds at once.
func BenchmarkEveryZoneWithin1kmFAA(b *testing.B) {
	c := newContest(b, faaZones(b), faaQueries)
	timeQueries(b, func(i int) (found bool) {
		c.ours.VisitWithin(c.points[i], withinM, nil, func(geofence.Hit) bool { found = true; return true })
		return found
	})
}

// BenchmarkWideRadius asks from among the zones, from a few hundred kilometres
// off, and from anywhere on earth.
func BenchmarkWideRadius(b *testing.B) {
	sets := map[string][]geofence.Zone{"seeded": Zones(fullZones), "FAA": faaZones(b)}
	for _, shore := range shores {
		sets[shore.name] = island(shore.roughM)
	}
	for _, name := range slices.Sorted(maps.Keys(sets)) {
		index := buildGeofence(b, sets[name])
		for _, sigmaKm := range []float64{0, 300, 10_000} {
			r, points := rand.New(rand.NewPCG(6, 6)), faaQueries(sets[name], queryCount)
			for i, p := range points {
				points[i] = geofence.Offset(p, 1000*sigmaKm*r.NormFloat64(), 1000*sigmaKm*r.NormFloat64())
			}
			b.Run(fmt.Sprintf("nearest/%s/km=%g", name, sigmaKm), func(b *testing.B) {
				timeQueries(b, func(i int) bool {
					_, ok := index.Nearest(points[i], math.Inf(1), nil)
					return ok
				})
			})
			b.Run(fmt.Sprintf("any-in-200km/%s/km=%g", name, sigmaKm), func(b *testing.B) {
				timeQueries(b, func(i int) (found bool) {
					index.VisitWithin(points[i], 200_000, nil, func(geofence.Hit) bool { found = true; return false })
					return found
				})
			})
		}
	}
}

func BenchmarkBuildScaling(b *testing.B) {
	for _, n := range []int{fullZones / 10, fullZones} {
		b.Run(fmt.Sprintf("zones=%d", n), func(b *testing.B) {
			zones := Zones(n)
			timeBuild(b, func() any { return buildGeofence(b, zones) })
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/float64(n), "ns/zone")
		})
	}
}
