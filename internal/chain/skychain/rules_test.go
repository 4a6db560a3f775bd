package skychain

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"skyagent/internal/geofence"
)

const (
	hour    = 3600
	day     = 24 * hour
	newYear = 1798761600 // 2027
)

func clock(hours float64) geofence.Moment { return geofence.Moment{Minutes: int16(60 * hours)} }

// written runs the instructions' rings over an account, as the program does.
func written(account []byte, zone geofence.Zone, rings ...[]geofence.Point) []byte {
	account = append(slices.Clone(account), make([]byte, ZoneSize-len(account))...)
	for _, ring := range rings {
		var numbers []float64
		for _, p := range ring {
			numbers = append(numbers, p.Lat, p.Lng)
		}
		copy(account, zoneAccount(zone.ID, uint32(len(ring)), numbers...)[:ringOffset+len(zone.ID)+vertexBytes*len(ring)])
		account[8] = byte(zone.ZoneID)
	}
	return account
}

func decoded(t *testing.T, account []byte) (zone Zone) {
	t.Helper()
	if _, err := DecodeZone(account, &zone); err != nil {
		t.Fatal(err)
	}
	if rules := CondensedRules(AppendCondensed(nil, account, new(Zone)), nil); !rules.Equal(zone.Rules) {
		t.Fatalf("condensed, %v became %v", zone.Rules, rules)
	}
	return zone
}

func star(random *rand.Rand, vertices int) (ring []geofence.Point) {
	centre := geofence.Point{Lat: 160*random.Float64() - 80, Lng: 360*random.Float64() - 180}
	for i := range vertices {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(vertices))
		radius := 0.2 + 2*random.Float64()
		ring = append(ring, geofence.Point{Lat: centre.Lat + radius*sin, Lng: centre.Lng + radius*cos})
	}
	return ring
}

func TestCommonRulesFitExactly(t *testing.T) {
	var notices, eachDay []geofence.Window
	for n := range geofence.Instant(5) {
		notices = append(notices, geofence.Window{Start: newYear + 9*n*day + 7*hour, End: newYear + (9*n+2)*day - 1})
	}
	season := func(days geofence.Days, from, to geofence.Moment) geofence.Window {
		return geofence.Window{Start: newYear, End: newYear + 200*day - 1, OffsetMin: 120, Days: days, From: from, To: to}
	}
	for n := range 7 {
		eachDay = append(eachDay, season(1<<n, clock(8+float64(n%2)), clock(17)))
	}
	for name, times := range map[string][]geofence.Window{
		"five notices": notices,
		"no real end":  {{Start: newYear, End: LastDatedSecond}},
		"four in a week": {
			season(0x1e, clock(7.5), clock(16)), season(0x20, clock(7), clock(13)), season(0x40, clock(22), clock(6)),
			season(0x01, geofence.Moment{Event: geofence.Sunrise, Minutes: -30}, geofence.Moment{Event: geofence.Dusk}),
		},
		"each day apart": slices.Concat(eachDay, eachDay),
	} {
		rules := &geofence.Rules{
			Floor: geofence.Limit{M: 45.72, Datum: geofence.Ground}, Ceiling: geofence.Limit{M: 2895.6, Datum: geofence.Pressure},
			Kind: geofence.NeedsAuthorisation, Times: times,
		}
		stored, widened := Fit(rules)
		if len(times) > 7 {
			rules.Times = []geofence.Window{season(0x55, clock(8), clock(17)), season(0x2a, clock(9), clock(17))}
		}
		if widened || !stored.Equal(rules) {
			t.Errorf("%s: got %v", name, stored)
		}
	}
}

func TestWideningClosesTheSmallestGaps(t *testing.T) {
	rules := new(geofence.Rules)
	for n := range geofence.Instant(60) {
		start := newYear + n/20*100*day + n%20*day
		rules.Times = append(rules.Times, geofence.Window{Start: start, End: start + hour})
	}
	stored, widened := Fit(rules)
	between := geofence.Instant(newYear + 20*day).Time()
	if !widened || stored.Doubt != DoubtWidened || !stored.Expiry().Equal(rules.Expiry()) || stored.InForce(between, between.AddDate(0, 0, 79), geofence.Point{}) {
		t.Errorf("got %v", stored)
	}
}

func TestAUnionHoldsWheneverEitherWindowDoes(t *testing.T) {
	hours := []float64{-24, 0, 1, 22, 24, 25, 48, 72}
	for n := range len(hours) * len(hours) {
		a := geofence.Window{Days: 0x20, From: clock(hours[n/len(hours)]), To: clock(hours[n%len(hours)])}
		b := geofence.Window{Days: 0x20, From: clock(22), To: clock(23), OffsetMin: 60}
		apart := geofence.Rules{Times: []geofence.Window{a, b}}
		for _, joined := range []geofence.Rules{{Times: []geofence.Window{union(a, b)}}, {Times: []geofence.Window{union(b, a)}}} {
			for at := time.Unix(newYear, 0); at.Unix() < newYear+7*day; at = at.Add(30 * time.Minute) {
				if apart.InForce(at, at, geofence.Point{}) && !joined.InForce(at, at, geofence.Point{}) {
					t.Fatalf("at %v, %v became %v", at.UTC(), &apart, &joined)
				}
			}
		}
	}
}

func randomRules(random *rand.Rand) *geofence.Rules {
	sometimes := func(n int) int { return random.IntN(2) * random.IntN(n) }
	wild := random.IntN(10) == 0
	moment := func() geofence.Moment {
		if wild {
			return geofence.Moment{Event: geofence.Event(sometimes(2) * sometimes(6)), Minutes: int16(random.IntN(1 << 16))}
		}
		if random.IntN(12) == 0 {
			return geofence.Moment{Event: geofence.Event(1 + random.IntN(4)), Minutes: int16(sometimes(240) - 120)}
		}
		if random.IntN(4) == 0 { // so that "to" may be days before "from"
			return clock([]float64{-24, -1, 0, 0, 24, 24, 25, 48}[random.IntN(8)])
		}
		return geofence.Moment{Minutes: int16(30 * random.IntN(49))}
	}
	limit := func() geofence.Limit {
		return geofence.Limit{M: []float32{3000 * random.Float32(), float32(math.NaN()), float32(math.Inf(1))}[sometimes(2)*sometimes(3)], Datum: geofence.Datum(random.IntN(5))}
	}
	r := &geofence.Rules{Floor: limit(), Ceiling: limit(), Kind: geofence.Kind(random.IntN(10)), Doubt: []string{"", "smudged"}[sometimes(2)]}
	var w geofence.Window
	for range random.IntN([]int{3, 12, 12, 40, 700}[random.IntN(4)+random.IntN(50)/49]) {
		if random.IntN(2) == 0 {
			w.Start = geofence.Instant(newYear + random.IntN(60*day))
			w.End = w.Start + geofence.Instant(random.IntN(8*day))
			if random.IntN(15) == 0 {
				*[]*geofence.Instant{&w.Start, &w.End}[random.IntN(2)] = []geofence.Instant{0, 0, -5, math.MaxInt64}[random.IntN(4)]
			}
		}
		if random.IntN(2) == 0 {
			w.From, w.To, w.OffsetMin = moment(), moment(), int16(15*sometimes(100)-720)
		}
		w.Days = geofence.Days(sometimes(256))
		r.Times = append(r.Times, w)
	}
	return r
}

func TestRulesAreNeverNarrowed(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 4))
	var widenings, held, open int
	for trial := range 2000 {
		zone := geofence.Zone{ID: string(bytes.Repeat([]byte{'n'}, trial%33)), ZoneID: 7, Ring: star(random, 3+trial%8), Rules: randomRules(random)}
		stored, widened := Fit(zone.Rules)
		got := decoded(t, written(nil, zone, Rings(zone, false)...))
		if again, _ := Fit(stored); !got.Rules.Equal(stored) || !again.Equal(stored) || !slices.Equal(got.Ring, zone.Ring) {
			t.Fatalf("%v\nwas read as %v\nnot %v\nand then as %v", zone.Rules, got.Rules, stored, again)
		}
		if stored == nil {
			continue
		}
		if widened {
			widenings++
		}
		if (stored.Doubt != "") != (widened || zone.Rules.Doubt != "") || stored.Doubt == DoubtUnknown || stored.Force(0) > zone.Rules.Force(0) {
			t.Fatalf("%v\nbecame %v", zone.Rules, stored)
		}
		for range 200 {
			at, m := time.Unix(int64(newYear-2*day+random.IntN(72*day)/900*900+random.IntN(3)-1), 0), 3000*random.Float64()
			height := geofence.AboveGround(geofence.Between(m, m), geofence.Between(0, 0))
			if zone.Rules.Gap(&height) == 0 && stored.Gap(&height) != 0 {
				t.Fatalf("at %v m, %v\nbecame %v", m, zone.Rules, stored)
			}
			before, after := zone.Rules.InForce(at, at, zone.Ring[0]), stored.InForce(at, at, zone.Ring[0])
			if before && !after || !widened && before != after {
				t.Fatalf("at %v, %v\nbecame %v", at.UTC(), zone.Rules, stored)
			}
			if before {
				held++
			} else if widened && !after {
				open++
			}
		}
	}
	if widenings < 500 || held < 50_000 || open < 20_000 {
		t.Errorf("the trials say little: %d widened, %d moments held, %d left open by widened rules", widenings, held, open)
	}
}

func TestTheFirstInstructionAloneCoversItsZoneAlways(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 4))
	for trial := range 400 {
		zone := geofence.Zone{ID: "z", Ring: star(random, 3+trial%8), Rules: randomRules(random)}
		alone := decoded(t, written(nil, zone, Rings(zone, true)[0]))
		index, err := geofence.NewIndex(slices.Values([]geofence.Zone{zone, alone.Zone}))
		if err != nil || alone.Rules != nil {
			t.Fatal(err, alone.Rules)
		}
		for range 100 {
			p := geofence.Point{Lat: zone.Ring[0].Lat + 4*random.Float64() - 2, Lng: zone.Ring[0].Lng - 4*random.Float64()}
			inside := func(which int) bool {
				_, in := index.Nearest(p, 0, func(i int) bool { return i != which })
				return in
			}
			if inside(0) && !inside(1) || len(zone.Ring) < MaxVertices && inside(1) && !inside(0) {
				t.Fatalf("%v and %v differ at %v", zone.Ring, alone.Ring, p)
			}
		}
	}
}

func TestRulesBelongToOneOutline(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	zone := geofence.Zone{ID: "Park#1", ZoneID: 7, Ring: star(random, 6), Rules: &geofence.Rules{Floor: geofence.Limit{M: 50, Datum: geofence.Ground}}}
	account := written(nil, zone, Rings(zone, false)...)
	moved, bare := slices.Clone(zone.Ring), geofence.Zone{ID: zone.ID, ZoneID: 7, Ring: zone.Ring}
	moved[5].Lng = math.Nextafter(moved[5].Lng, 999)
	for name, c := range map[string]struct {
		account []byte
		stale   bool
	}{
		"a vertex moved":   {written(account, zone, moved), true},
		"a shorter ring":   {written(account, zone, zone.Ring[:5]), true},
		"a longer ring":    {written(account, zone, star(random, 10)), true},
		"another zone_id":  {written(account, geofence.Zone{ID: zone.ID, ZoneID: 8}, zone.Ring), true},
		"eleven, and back": {written(account, zone, star(random, 11), zone.Ring), false},
		"blanked":          {written(account, zone, Rings(bare, true)...), false},
		"cut short":        {account[:ringOffset+len(zone.ID)+13*vertexBytes], false},
	} {
		got := decoded(t, c.account)
		if used := ringOffset + len(zone.ID) + vertexBytes*len(got.Ring); got.Rules != nil || got.StaleRules != c.stale || len(AppendCondensed(nil, c.account, &got)) != used {
			t.Errorf("%s: got %+v", name, got)
		}
	}
	for bit := range 8 * spareBytes {
		damaged := slices.Clone(account)
		if damaged[ringOffset+len(zone.ID)+MaxVertices*vertexBytes+bit/8] ^= 1 << (bit % 8); decoded(t, damaged).Rules != nil {
			t.Fatalf("bit %d does not count", bit)
		}
	}
}

func FuzzRules(f *testing.F) {
	random := rand.New(rand.NewPCG(4, 4))
	for range 20 {
		body, _ := encodeRules(randomRules(random))
		f.Add(body)
		body = slices.Clone(body)
		body[random.IntN(len(body))] = 0xff
		f.Add(body)
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		rules := new(decodeRules(body, nil))
		if stored, _ := Fit(rules); stored != nil && (stored.Floor != rules.Floor || stored.Ceiling != rules.Ceiling || stored.Doubt == DoubtUnknown) {
			t.Errorf("%v became %v", rules, stored)
		}
	})
}
