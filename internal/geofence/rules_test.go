package geofence

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"
)

func rulesOf(t *testing.T, text string) *Rules {
	t.Helper()
	r := new(Rules)
	if err := json.Unmarshal([]byte(text), r); err != nil {
		t.Fatal(err)
	}
	return r
}

func TestEachLimitIsJudgedInItsOwnDatum(t *testing.T) {
	h := Height{Ground: Between(25, 35), Sea: Between(415, 445)}
	for text, want := range map[string]float64{
		`{}`:                                 0,
		`{"floor":{"m":50,"datum":"AGL"}}`:   15,
		`{"floor":{"m":35,"datum":"AGL"}}`:   0,
		`{"floor":{"m":50,"datum":"AMSL"}}`:  0,
		`{"floor":{"m":500,"datum":"AMSL"}}`: 55,
		`{"floor":{"m":5000,"datum":"STD"}}`: 0,
		`{"ceiling":{"m":20,"datum":"AGL"}}`: -5,
		`{"ceiling":{"m":1,"datum":"STD"}}`:  0,
		`{"floor":{"m":10,"datum":"AGL"},"ceiling":{"m":400,"datum":"AMSL"}}`: -15,
	} {
		if got := rulesOf(t, text).Gap(&h); got != want {
			t.Errorf("%s: %v, want %v", text, got, want)
		}
	}
	for name, h := range map[string]Height{"underground": {Ground: Between(-30, -20)}, "NaN": {Ground: Between(math.NaN(), 0)}} {
		if gap := rulesOf(t, `{"floor":{"m":0,"datum":"AGL"},"ceiling":{"m":9,"datum":"AGL"}}`).Gap(&h); gap != 0 {
			t.Errorf("%s: %v", name, gap)
		}
	}
}

func TestHours(t *testing.T) {
	helsinki, svalbard, samoa := Point{60.17, 24.94}, Point{78.2, 15.6}, Point{-13.83, -171.76}
	for _, c := range []struct {
		window  string
		at      Point
		in, out []string
	}{
		{`"days":"FRI","from":"21:00","to":"04:00"`, helsinki, []string{"03-05T21:00", "03-06T04:00"}, []string{"03-05T03:00", "03-06T04:01", "03-06T22:00"}},
		{`"days":"MON","from":"06:00","to":"08:00","offset_min":600`, helsinki, []string{"02-28T21:00"}, []string{"03-01T07:00", "03-01T21:00"}},
		{`"days":"SAT"`, helsinki, []string{"03-06T00:00", "03-06T23:59"}, []string{"03-05T23:59", "03-07T00:01"}},
		{`"days":"MON","from":"-06:00","to":"30:00"`, helsinki, []string{"02-28T18:00", "03-02T06:00"}, []string{"02-28T17:59", "03-02T06:01"}},
		{`"start":"2027-03-01T10:00:00Z","end":"2027-03-02T10:00:00Z","from":"08:00","to":"12:00"`, helsinki,
			[]string{"03-01T10:00", "03-02T08:00"}, []string{"03-01T09:00", "03-01T13:00", "03-02T11:00"}},
		// The sun rises there at 05:20 UTC on 1 March, and sets at 15:45.
		{`"from":"sunrise","to":"sunset"`, helsinki, []string{"03-01T05:20", "03-01T15:45"}, []string{"03-01T05:05", "03-01T16:00"}},
		{`"from":"sunset+00:30","to":"sunrise-00:30"`, helsinki, []string{"03-01T04:50", "03-01T16:15"}, []string{"03-01T05:05", "03-01T16:00"}},
		{`"from":"sunrise","to":"sunset"`, svalbard, []string{"01-01T00:00", "01-01T12:00", "06-21T23:00"}, []string{"03-21T23:00"}},
		{`"days":"MON","from":"sunrise","to":"sunset","offset_min":780`, samoa, []string{"02-28T23:00"}, []string{"03-01T23:00"}},
	} {
		r := rulesOf(t, `{"times":[{`+c.window+`}]}`)
		for i, text := range slices.Concat(c.in, c.out) {
			when, err := time.Parse("2006-01-02T15:04", "2027-"+text)
			if got := r.InForce(when, when, c.at); err != nil || got != (i < len(c.in)) {
				t.Errorf("%s at %s: %v, %v", r, text, got, err)
			}
		}
		if !r.InForce(time.Time{}, time.Time{}, c.at) {
			t.Errorf("%s is not in force at an unknown time", r)
		}
	}
}

func randomWindow(rng *rand.Rand, near time.Time) Window {
	moment := func() Moment {
		if rng.IntN(3) == 0 {
			return Moment{Event(1 + rng.IntN(4)), int16(rng.IntN(120) - 60)}
		}
		return Moment{Minutes: int16(rng.IntN(1440))}
	}
	date := func() Instant { return Instant(rng.IntN(2)) * Instant(near.Unix()+60*rng.Int64N(9000)-60*3000) }
	return Window{date(), date(), moment(), moment(), int16(rng.IntN(1560) - 720), Days(rng.IntN(128))}
}

func TestWaitIsTheFirstMomentInForce(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		from, at := time.Unix(1.8e9+60*rng.Int64N(600_000), 0), Point{160*rng.Float64() - 80, 360*rng.Float64() - 180}
		r := &Rules{Times: []Window{randomWindow(rng, from), randomWindow(rng, from)}}
		wait, holds := r.Wait(from, 48*time.Hour, at)
		if !holds {
			wait = 48 * time.Hour
		} else if !r.InForce(from.Add(wait), from.Add(wait), at) {
			t.Fatalf("%s is not in force %v after %v at %v", r, wait, from, at)
		}
		for d := time.Duration(0); d < wait; d += 17 * time.Minute {
			if r.InForce(from.Add(d), from.Add(d), at) {
				t.Fatalf("%s is in force %v after %v at %v, not first after %v", r, d, from, at, wait)
			}
		}
		text, _ := json.Marshal(r)
		if back := rulesOf(t, string(text)); !back.Equal(r) {
			t.Fatalf("%s came back as %s", text, back)
		}
	}
}

func TestMiswrittenRulesAreRefused(t *testing.T) {
	for _, text := range []string{
		`{"kind":"MAYBE"}`, `{"floor":{"m":1,"datum":"QNH"}}`, `{"times":[{"days":"MON-FRI"}]}`, `{"times":[{"start":"tomorrow"}]}`,
		`{"times":[{"from":"8"}]}`, `{"times":[{"from":"08:75"}]}`, `{"times":[{"to":"noon"}]}`, `{"times":[{"to":"9999:00"}]}`,
	} {
		if json.Unmarshal([]byte(text), new(Rules)) == nil {
			t.Errorf("%s was taken", text)
		}
	}
}

func TestTheIndexKeepsAndSharesRules(t *testing.T) {
	var zones []Zone
	for _, r := range []*Rules{nil, {Kind: Danger}, {}, {Kind: Danger}, {Times: []Window{{End: 5}}}, nil} {
		zones = append(zones, Zone{Ring: []Point{{1, 1}, {1, 2}, {2, 2}}, Rules: r})
	}
	x, err := NewIndex(slices.Values(zones))
	if zones[2].Rules = nil; err != nil || !reflect.DeepEqual(slices.Collect(x.Zones()), zones) || x.Rules(1) != x.Rules(3) || !x.HasTimes() {
		t.Errorf("got %+v, %v", slices.Collect(x.Zones()), err)
	}
}
