package zonefile

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/geofence"
)

// former is what an earlier import may have called a feature's zone on chain.
type former struct {
	name string // by the rules that made one zone of all that shared a name
	// rows starts the names that were made of its row id, which was another in another download.
	rows string
}

func (f *findings) formerOf(p properties) former {
	name, id := p.text(nameKeys...), p.text(idKeys...)
	var rows string
	switch chosen := p.text(f.NameProperty); {
	case f.NameProperty != "" && printableName(chosen) != "" && foldKey(f.NameProperty) != "polygonid":
		name = chosen
	case printableName(p.text("polygon_id")) != "":
		name = geofence.Name(name)
	case printableName(name) != "":
	case isSerialNumber(id):
		name, rows = f.stem()+"-"+id, f.stem()+"-"
	case printableName(id) == "":
		name = f.stem()
	default:
		if name = id; rowID.MatchString(id) {
			rows = id[:strings.IndexAny(id, "._")+1]
			if layer, _, dotted := strings.Cut(id, "."); dotted {
				rows = layer + "."
			}
		}
	}
	return former{fitName(name, maxZoneNameBytes), rows[:min(len(rows), maxZoneNameBytes-nameHashLength-1)]}
}

// kin are the outlines of features that may have had one name on chain.
type kin struct {
	taken, left []geofence.Zone // with their rules as the chain would hold them; what is unread has none
	former      bool            // the first release, which kept no rules, may have made the name
	unplaced    bool            // one that could not be read might be anywhere
	indexes     [2]*geofence.Index
}

// succession knows which zones on chain an import takes the place of.
type succession struct {
	reachM   float64
	now      time.Time
	cutShort bool
	current  map[string]bool // the names of the file's zones, taken or not
	byName   map[string]*kin // by former name
	byTitle  map[string]*kin // by what the names of a title's sites start with
	byRows   map[string]*kin
	taken    map[string]*kin // by present name; left is only what could not be read
}

func newSuccession(f *findings, taken map[*geofence.Point]bool) *succession {
	s := &succession{
		reachM: max(f.ToleranceM, DefaultToleranceM) + 1, now: f.Now, current: map[string]bool{},
		byName: map[string]*kin{}, byTitle: map[string]*kin{}, byRows: map[string]*kin{}, taken: map[string]*kin{},
	}
	of := func(all map[string]*kin, key string) *kin {
		if all[key] == nil {
			all[key] = new(kin)
		}
		return all[key]
	}
	unread := map[string]*kin{} // by title
	stored := map[*geofence.Rules]*geofence.Rules{}
	for _, a := range f.areas {
		s.current[a.chainName()] = s.current[a.chainName()] || len(a.volumes) > 0
		named, titled := of(s.byName, a.former.name), of(s.byTitle, fitName(a.title, maxZoneNameBytes))
		for size := 1; size <= maxSiteBytes; size++ {
			s.byTitle[siteStem(a.title, size)] = titled
		}
		rows := new(kin)
		if a.former.rows != "" {
			rows = of(s.byRows, a.former.rows)
		}
		named.former, rows.former = true, true
		for _, v := range a.volumes {
			outline := v.zone()
			if stored[v.rules] == nil {
				stored[v.rules], _ = skychain.Fit(v.rules)
			}
			if outline.Rules = stored[v.rules]; !taken[&v.ring[0]] {
				named.left, rows.left = append(named.left, outline), append(rows.left, outline)
				continue
			}
			for _, k := range []*kin{named, titled, rows, of(s.taken, a.chainName())} {
				k.taken = append(k.taken, outline)
			}
		}
		for _, fault := range a.faults {
			rows.add(fault)
			if named.add(fault); f.counts(a) {
				of(unread, a.title).add(fault)
				s.cutShort = s.cutShort || a.title == CutShort
			}
		}
	}
	for _, a := range f.areas {
		if own, lost := s.taken[a.chainName()], unread[a.title]; own != nil && lost != nil {
			own.left, own.unplaced = lost.left, lost.unplaced
		}
	}
	return s
}

func (k *kin) add(f fault) {
	switch {
	case f.harmless:
	case f.ring == nil:
		k.unplaced = true
	default:
		k.left = append(k.left, geofence.Zone{Ring: f.ring, Holes: f.holes})
	}
}

// Superseded takes the pieces of a zone on chain, and returns those that the import makes needless. Of a zone
// that it names, that is all but those over what could not be read. Any other zone loses pieces only if it is
// an earlier import of the same features, under a name that they no longer have.
func (im *Import) Superseded(pieces []geofence.Zone) (needless []geofence.Zone) {
	s, name := im.succession(), geofence.Name(pieces[0].ID)
	named := s.taken[name] != nil
	k := cmp.Or(s.taken[name], s.byName[name], s.looseKin(name))
	if k == nil || len(k.taken) == 0 || s.current[name] && !named {
		return nil
	}
	exact := named || s.byName[name] != nil
	released := k.former && !slices.ContainsFunc(pieces, func(p geofence.Zone) bool { return p.Rules != nil })
	// Only then does the file speak for the whole zone, and so may give it narrower rules.
	whole := (named || released) && !s.cutShort && !k.unplaced
	if named && whole && len(k.left) == 0 {
		return pieces
	}
	ours := named
	for _, piece := range pieces {
		found := s.survey(k, piece)
		if ours = ours || found.met; !found.bare || whole && !found.needed && (exact || !found.beyond) {
			needless = append(needless, piece)
		}
	}
	if !ours || !exact && len(needless) < len(pieces) {
		return nil // another zone, whose name is only alike
	}
	return needless
}

func (s *succession) looseKin(name string) *kin {
	if at := strings.LastIndex(name, "@"); at > 0 && s.byTitle[name[:at]] != nil {
		return s.byTitle[name[:at]]
	}
	for end := range len(name) {
		if k := s.byRows[name[:end+1]]; k != nil && (end+1 == maxZoneNameBytes-nameHashLength-1 || rowID.MatchString(name) || isSerialNumber(name[end+1:]) || strings.Contains(name, "~")) {
			return k
		}
	}
	return s.byTitle[name]
}

// contains reports whether some rules plainly hold wherever and whenever others do.
func contains(outer, inner *geofence.Rules) bool {
	o, i := cmp.Or(outer, new(geofence.Rules)), cmp.Or(inner, new(geofence.Rules))
	return (o.Kind == geofence.Unspecified || o.Kind == i.Kind) &&
		(o.Floor.Datum == geofence.NoDatum || o.Floor == i.Floor) &&
		(o.Ceiling.Datum == geofence.NoDatum || o.Ceiling == i.Ceiling) &&
		(len(o.Times) == 0 || slices.Equal(o.Times, i.Times))
}

func (s *succession) bindsNobody(r *geofence.Rules) bool {
	end := r.Expiry()
	return r.Force(0) == geofence.Informative || !end.IsZero() && end.Before(s.now)
}

// cover says what is so of some part of a piece.
type cover struct {
	met, beyond bool // on the map, it lies within what is taken, or outside it
	bare        bool // nothing taken holds at all its heights and times
	needed      bool // it is bare, and stands for something that is not taken
}

func (s *succession) survey(k *kin, piece geofence.Zone) (c cover) {
	own, err := geofence.NewIndex(slices.Values([]geofence.Zone{piece}))
	if err != nil {
		return c // no reader enforces it
	}
	for i, zones := range [2][]geofence.Zone{k.taken, k.left} {
		if k.indexes[i] == nil {
			k.indexes[i], _ = geofence.NewIndex(slices.Values(zones)) // they were checked
		}
	}
	try := func(p geofence.Point) {
		if _, inside := own.Containing(p, nil); !inside {
			return
		}
		covered := func(rules *geofence.Rules) bool {
			_, found := k.indexes[0].Nearest(p, s.reachM, func(i int) bool { return !contains(k.taken[i].Rules, rules) })
			return found
		}
		if covered(piece.Rules) {
			c.met = true
			return
		}
		_, taken := k.indexes[0].Nearest(p, s.reachM, nil)
		_, left := k.indexes[1].Nearest(p, touchM, func(i int) bool {
			return taken && (s.bindsNobody(k.left[i].Rules) || covered(k.left[i].Rules))
		})
		c = cover{met: c.met || taken, beyond: c.beyond || !taken, bare: true, needed: c.needed || left}
	}
	const steps = 32
	b := boundsOf(geofence.Planar(piece.Ring, 0))
	for i := range steps * steps {
		try(geofence.Point{Lat: b.south + (b.north-b.south)*(float64(i/steps)+0.5)/steps, Lng: b.west + b.width()*(float64(i%steps)+0.5)/steps})
	}
	for _, p := range piece.Ring {
		try(p)
	}
	k.indexes[1].VisitWithin(piece.Ring[0], geofence.Distance(geofence.Point{Lat: b.south, Lng: b.west}, geofence.Point{Lat: b.north, Lng: b.east})*2, nil, func(hit geofence.Hit) bool {
		for _, p := range k.left[hit.Zone].Ring { // a small site may fall between the steps
			try(p)
		}
		return !c.needed
	})
	return c
}
