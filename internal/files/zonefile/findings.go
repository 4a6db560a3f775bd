package zonefile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"skyagent/internal/geofence"
)

// findings is what a file has yielded so far.
type findings struct {
	ImportOptions
	importing bool
	path      string
	selectors []selector
	cancelled func() error
	err       error
	unusable  error // why no feature gave a zone

	areas          []*area
	keys           map[string]string          // the features' properties, by folded key
	rules          map[uint64]*geofence.Rules // by hash
	digest         [32]byte
	ending         Ending
	garbled        bool   // the encoding had to be guessed
	validTo        string // when the publisher says that the whole file lapses
	inside, member string // the members of the outermost and the innermost archive that are being read

	parts, vertices       int
	heldValues, heldBytes int
	rulesBytes            int
	unpacked, nested      int64
}

func newFindings(ctx context.Context, path string, o ImportOptions, importing bool) (*findings, error) {
	selectors, err := parseSelectors(o.Where)
	return &findings{ImportOptions: o, importing: importing, path: path, selectors: selectors, cancelled: ctx.Err, keys: map[string]string{}, rules: map[uint64]*geofence.Rules{}}, err
}

func readZoneFile(ctx context.Context, path string, o ImportOptions, importing bool) (*findings, error) {
	f, err := newFindings(ctx, path, o, importing)
	if err != nil {
		return nil, err
	}
	in, file, err := openFile(path)
	if err != nil {
		return nil, fmt.Errorf("reading zones: %w", err)
	}
	defer file.Close()
	if err := f.read(in); err != nil {
		return nil, pathError(path, err)
	}
	return f, nil
}

func pathError(path string, err error) error { return fmt.Errorf("%s: %w", path, err) }

func (f *findings) read(file input) error {
	err := f.readInput(file, 0)
	if err = cmp.Or(f.err, err); err == nil {
		err = f.check()
	} else if f.garbled && f.err == nil {
		err = fmt.Errorf("%w; if the file is text, save it as UTF-8", err)
	}
	if number, ok := errors.AsType[wkid](err); ok {
		return fmt.Errorf("%w. Run: %s -s_srs %s", err, f.conversion(), number.system())
	} else if errors.Is(err, errProjected) {
		return fmt.Errorf("%w. Run: %s (add -s_srs EPSG:CODE if the file does not name its system)", err, f.conversion())
	}
	if err = cmp.Or(err, f.requireKeys()); err != nil {
		return err
	}
	if f.digest, err = file.digest(); err != nil {
		return err
	}
	f.rules = nil // each volume has its own by now
	f.findSites()
	return f.cancelled()
}

func (f *findings) conversion() string {
	from := f.path
	if f.inside != "" {
		from = "/vsizip/" + f.path + "/" + f.inside
	}
	quote := func(word string) string { return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'" }
	return fmt.Sprintf("ogr2ogr -f GeoJSON -t_srs EPSG:4326 %s %s", quote(f.stem()+"-wgs84.geojson"), quote(from))
}

func (f *findings) stem() string {
	name := filepath.Base(f.path)
	return strings.TrimSuffix(name, filepath.Ext(name))
}

func (f *findings) skipped() []Skipped {
	all := []Skipped{}
	for _, a := range f.areas {
		for _, fault := range a.faults {
			if f.counts(a) {
				all = append(all, Skipped{a.label(), fault.Error()})
			}
		}
	}
	return all
}

func (f *findings) check() error {
	if err := f.checkAxisOrder(); err != nil || slices.ContainsFunc(f.areas, func(a *area) bool { return len(a.volumes) > 0 }) {
		return err
	}
	if len(f.areas) == 0 {
		return errors.New("no zones in the file: it needs at least one polygon or circle")
	}
	// An inclusion fence, or a point that labels a broken polygon, may come first and is not the cause.
	blame := func(f fault) int {
		if f.harmless {
			return 0
		} else if errors.Is(f, errNoArea) {
			return 1
		}
		return 2
	}
	first, why := f.areas[0], f.areas[0].faults[0]
	for _, a := range f.areas {
		for _, fault := range a.faults {
			if blame(fault) > blame(why) {
				first, why = a, fault
			}
		}
	}
	f.unusable = fmt.Errorf("no usable zone (%d skipped); %q: %w", f.parts, first.label(), why)
	if f.importing || why.harmless || errors.Is(why, errProjected) {
		return f.unusable
	}
	return nil
}

// checkAxisOrder refuses a file with one swapped feature, since those that look
// fine are then in the wrong place too, unless some longitude proves the order.
func (f *findings) checkAxisOrder() (swapped error) {
	for _, a := range f.areas {
		for _, v := range a.volumes {
			if math.Abs(v.ring[0].Lng) > 90 {
				return nil
			}
		}
		for _, fault := range a.faults {
			if swapped == nil && errors.Is(fault, errSwapped) {
				swapped = fmt.Errorf("%q: %w", a.label(), fault)
			}
		}
	}
	return swapped
}
