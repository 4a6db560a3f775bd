// Package zonefile reads and writes files of zones. It touches neither the cache nor the network.
package zonefile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"

	"skyagent/internal/files/charset"
	"skyagent/internal/geofence"
)

// Skipped is a part of a file that gave no zone.
type Skipped struct {
	Name   string `json:"name"` // as in the file, so it may hold control characters
	Reason string `json:"reason"`
}

// ReadZones reads a file in any format that ImportFile takes, whatever the
// heights and times of its zones. The parts of a feature with several polygons
// are named NAME#1, NAME#2 and so on. Every zone returned is one that
// geofence.Builder accepts; the rest are returned as skipped, and the caller
// must show them. A file with no usable zone is an error.
func ReadZones(path string) ([]geofence.Zone, []Skipped, error) {
	found, err := readZoneFile(path)
	if err != nil {
		return nil, found.skipped(), err
	}
	var zones []geofence.Zone
	for _, a := range found.areas {
		zoneID, _ := a.zoneID()
		for i, v := range a.volumes {
			z := v.shape
			z.ID, z.ZoneID = a.label(), zoneID
			if len(a.volumes) > 1 {
				z.ID = geofence.Name(z.ID) + "#" + strconv.Itoa(i+1)
			}
			zones = append(zones, z)
		}
	}
	return zones, found.skipped(), nil
}

func readZoneFile(path string) (*findings, error) {
	found := new(findings)
	data, err := readBounded(path)
	if err != nil {
		return found, fmt.Errorf("reading zones: %w", err)
	}
	if err := found.parse(data); err != nil {
		return found, fmt.Errorf("%s: %w", path, err)
	}
	return found, nil
}

// findings is what a file has yielded so far.
type findings struct {
	areas    []*area
	vertices int
	garbled  bool   // the encoding had to be guessed
	validTo  string // when the publisher says that the whole file lapses
}

// parse tells the format by the content, and reads it.
func (f *findings) parse(data []byte) error {
	read := f.readText
	if bytes.HasPrefix(data, []byte("PK")) {
		read = f.readKMZ
	}
	if err := read(data); err != nil && f.garbled {
		return fmt.Errorf("%w; if the file is text, save it as UTF-8", err)
	} else if err != nil {
		return err
	}
	return f.check()
}

func (f *findings) readText(data []byte) error {
	text, err := f.decode(data)
	if err != nil {
		return err
	}
	switch start := bytes.TrimSpace(text); {
	case bytes.HasPrefix(start, []byte("<")):
		return f.readKML(text)
	case bytes.HasPrefix(start, []byte("{")), bytes.HasPrefix(start, []byte("[")):
		return f.readJSON(text)
	case bytes.HasPrefix(start, []byte("QGC WPL")):
		return f.readWPLFence(text)
	case bytes.HasPrefix(start, []byte("/")), bytes.HasPrefix(start, []byte("#")), bytes.HasPrefix(start, []byte("```")):
		return errors.New("the file starts with a comment or a Markdown fence: remove it")
	}
	return errors.New("not GeoJSON, KML, KMZ, ED-269, ED-318, a .plan or a QGC WPL 110 fence: convert it to one of these")
}

func (f *findings) decode(data []byte) ([]byte, error) {
	f.garbled = f.garbled || charset.IsGuessed(data)
	return charset.Decode(data)
}

func (f *findings) newArea(props properties) *area {
	a := &area{file: f, number: len(f.areas) + 1, props: props}
	f.areas = append(f.areas, a)
	return a
}

func (f *findings) skipped() (all []Skipped) {
	for _, a := range f.areas {
		for _, fault := range a.faults {
			all = append(all, Skipped{a.label(), fault.Error()})
		}
	}
	return all
}

func (f *findings) check() error {
	if f.vertices > maxFileVertices {
		return fmt.Errorf("more than the limit of %d vertices: split the file", maxFileVertices)
	}
	if err := f.checkAxisOrder(); err != nil || f.vertices > 0 {
		return err
	}
	if skipped := f.skipped(); len(skipped) > 0 {
		return fmt.Errorf("no usable zone (%d skipped); %q: %s", len(skipped), skipped[0].Name, skipped[0].Reason)
	}
	return errors.New("no zones in the file: it needs at least one polygon or circle")
}

// checkAxisOrder refuses a file with one swapped feature, since those that look
// fine are then in the wrong place too, unless some longitude proves the order.
func (f *findings) checkAxisOrder() (swapped error) {
	for _, a := range f.areas {
		for _, v := range a.volumes {
			if math.Abs(v.shape.Ring[0].Lng) > 90 {
				return nil
			}
		}
		for _, fault := range a.faults {
			if errors.Is(fault, errSwapped) {
				swapped = cmp.Or(swapped, fmt.Errorf("%q: %w", a.label(), fault))
			}
		}
	}
	return swapped
}
