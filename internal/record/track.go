package record

import (
	"time"

	"github.com/gagliardetto/solana-go"

	"skyagent/internal/geofence"
)

// Track is a flight in everyday units.
type Track struct {
	ID, Serial string
	Positions  []Position
	Notes      []Note
}

// Position is a Point, dated if the flight ever knew the date.
type Position struct {
	Elapsed                     time.Duration
	Time                        time.Time // zero if undated
	Lat, Lng                    float64
	HeightM, AltitudeM, SpeedMS float64
	AccuracyM                   float64
	FixType, Satellites         int
	AfterGap                    bool // the track is broken before it
	Bare                        bool // from a DroneLogs account: only Time, Lat and Lng are known
}

// The kinds of Note that are not events.
const (
	KindGap   = "gap"
	KindZones = "zones"
)

// Note is an Event, Gap or Zones entry.
type Note struct {
	Elapsed            time.Duration
	Time               time.Time // zero if undated
	Kind, Zone, Detail string
	Length             time.Duration // of a gap
	Slot               uint64        // of a zone set, whose digest in base58 is Detail
	Empty              bool          // of a zone set that holds no account
}

func (p Point) place() geofence.Point {
	return geofence.Point{Lat: float64(p.LatE7) / 1e7, Lng: float64(p.LngE7) / 1e7}
}

func millis(ms int64) time.Duration { return time.Duration(bounded(ms)) * time.Millisecond }

// at dates a moment of the flight; it is zero for the zero Date.
func (d Date) at(ms int64) time.Time {
	if d.Source == 0 {
		return time.Time{}
	}
	return time.UnixMilli(d.UnixMS + ms - d.At).UTC()
}

// Track reads the segments that passed. What came before the first Date is dated from it.
func (r *Record) Track() *Track {
	t, date := &Track{}, r.firstDate()
	broken := false
	for i, segment := range r.Segments {
		t.ID, t.Serial = segment.Flight.String(), segment.Serial
		broken = broken || (i > 0 && segment.Index != r.Segments[i-1].Index+1)
		for _, entry := range segment.Entries {
			switch e := entry.(type) {
			case Date:
				date = e
			case Point:
				place := e.place()
				t.Positions = append(t.Positions, Position{
					Elapsed: millis(e.At), Time: date.at(e.At), Lat: place.Lat, Lng: place.Lng,
					HeightM: float64(e.HeightDM) / 10, AltitudeM: float64(e.AltitudeDM) / 10, SpeedMS: float64(e.SpeedDMS) / 10,
					AccuracyM: float64(e.AccuracyDM) / 10, FixType: int(e.FixType), Satellites: int(e.Satellites), AfterGap: broken && len(t.Positions) > 0,
				})
				broken = false
			case Event:
				t.Notes = append(t.Notes, Note{Elapsed: millis(e.At), Time: date.at(e.At), Kind: e.Kind, Zone: e.Zone, Detail: e.Detail})
			case Gap:
				broken = true
				t.Notes = append(t.Notes, Note{Elapsed: millis(e.At), Time: date.at(e.At), Kind: KindGap, Detail: e.Reason, Length: millis(e.Until - e.At)})
			case Zones:
				t.Notes = append(t.Notes, Note{Elapsed: millis(e.At), Time: date.at(e.At), Kind: KindZones, Detail: solana.Hash(e.Digest).String(), Slot: e.Slot, Empty: e.Digest == noAccounts})
			}
		}
	}
	return t
}

func (r *Record) firstDate() Date {
	for _, segment := range r.Segments {
		for _, entry := range segment.Entries {
			if date, ok := entry.(Date); ok {
				return date
			}
		}
	}
	return Date{}
}
