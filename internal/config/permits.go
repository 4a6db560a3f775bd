package config

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"skyagent/internal/guard"
)

// takePermits reads the permits, and returns the other entries.
func (c *Config) takePermits(entries []entry) ([]entry, error) {
	var err error
	for _, key := range []string{"geofence.permits", "permits"} {
		if entries, err = takeTables(entries, key, "permit with [[geofence.permits]]", func(table map[string]any) (string, error) {
			permit, name, err := readPermit(table)
			c.Geofence.Permits = append(c.Geofence.Permits, permit)
			return name, err
		}); err != nil {
			return nil, err
		}
	}
	return entries, nil
}

// readPermit also returns the name of the key at fault, if there is one.
func readPermit(table map[string]any) (p guard.Permit, name string, err error) {
	for _, name := range slices.Sorted(maps.Keys(table)) {
		switch value := table[name]; name {
		case "zone":
			p.Zone, err = readLabel(value)
		case "zone_id":
			p.ZoneID, err = readZoneID(value)
		case "start":
			p.Start, err = readInstant(value)
		case "end":
			p.End, err = readInstant(value)
		case "reference":
			p.Reference, err = readLabel(value)
		default:
			return p, name, errors.New("unknown key: a permit takes zone or zone_id, start, end and reference; put other keys above it")
		}
		if err != nil {
			return p, name, fmt.Errorf("%s %w", name, err)
		}
	}
	switch {
	case (p.Zone == "") == (p.ZoneID == nil):
		return p, "zone_id", errors.New("give exactly one of zone and zone_id")
	case p.Start.IsZero() || p.End.IsZero():
		return p, "", errors.New("give both start and end, such as 2027-05-01T09:00:00Z")
	case !p.End.After(p.Start):
		return p, "end", errors.New("end must be after start")
	case p.Reference == "":
		return p, "", errors.New("reference is required: give the number of the authorisation")
	}
	return p, "", nil
}

func readLabel(value any) (string, error) {
	text, _ := value.(string)
	return text, unless(strings.TrimSpace(text) != "" && !strings.ContainsFunc(text, unicode.IsControl),
		`must be text in "double quotes", not empty and with no control character`)
}

func readZoneID(value any) (*uint64, error) {
	text, _ := value.(string)
	if n, isWhole := value.(int64); isWhole {
		text = strconv.FormatInt(n, 10)
	}
	id, err := strconv.ParseUint(text, 10, 64)
	return &id, unless(err == nil, "must be a whole number from 0 to 18446744073709551615, in quotes if it has 19 digits or more")
}

func readInstant(value any) (time.Time, error) {
	if at, ok := value.(time.Time); ok {
		return at.UTC(), nil
	}
	text, _ := value.(string)
	at, err := time.Parse(time.RFC3339, text)
	return at.UTC(), unless(err == nil, "needs a date, a time and an offset: write 2027-05-01T09:00:00Z for UTC, or end it with one like +02:00")
}

func appendPermits(text []byte, permits []guard.Permit) []byte {
	for _, p := range permits {
		text = append(text, "\n[[geofence.permits]]\n"...)
		if p.ZoneID != nil {
			text = fmt.Appendf(text, "zone_id = \"%d\"\n", *p.ZoneID)
		} else {
			text = fmt.Appendf(text, "zone = %q\n", p.Zone)
		}
		text = fmt.Appendf(text, "start = %s\nend = %s\nreference = %q\n", p.Start.Format(time.RFC3339Nano), p.End.Format(time.RFC3339Nano), p.Reference)
	}
	return text
}
