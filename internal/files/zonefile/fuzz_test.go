package zonefile

import (
	"strings"
	"testing"

	"skyagent/internal/geofence"
)

// readsSafely requires that whatever is read can be used and exported, and that no feature vanishes.
func readsSafely(t *testing.T, in input) {
	f, _ := newFindings(t.Context(), in.name, ImportOptions{}, false)
	if f.read(in) != nil {
		return
	}
	volumes := 0
	for _, a := range f.areas {
		if name := a.chainName(); name == "" || len(name) > maxZoneNameBytes {
			t.Errorf("name %q", name)
		}
		if volumes += len(a.volumes); len(a.volumes)+len(a.faults) == 0 {
			t.Errorf("%q vanished with no reason", a.title)
		}
		for _, v := range a.volumes {
			var written any
			if err := convert(v.rules, &written); err != nil {
				t.Error(err)
			} else if back, ok := exportedRules(written); v.rules != nil && (!ok || !back.Equal(v.rules)) {
				t.Errorf("the rules %s come back from an export as %s, %v", v.rules, &back, ok)
			}
		}
	}
	for _, gap := range f.gaps() {
		if err := geofence.Validate(gap.Ring); gap.Ring != nil && err != nil {
			t.Errorf("%s: %v", gap.Message, err)
		}
	}
	if indexed := f.index().Len(); indexed != volumes {
		t.Errorf("%d of %d polygons are in the index", indexed, volumes)
	}
}

func inputOf(name, text string) input {
	return newInput(name, strings.NewReader(text), int64(len(text)))
}

func fuzzText(f *testing.F, seeds ...string) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) { readsSafely(t, inputOf("sample", text)) })
}

func FuzzZoneFile(f *testing.F) {
	fuzzText(f, collection(feature(`{"name":"A","floor":"FL95","valid_to":"2030-01-01"}`, triangle), named("A", polygonOf(squareOf(0, 90), squareOf(0, 9)))),
		sampleKML, zipped("doc.kml", sampleKML), sampleED269, sampleED318, sampleFencePlan, sampleFenceWPL)
}

func FuzzRuleProperties(f *testing.F) {
	for _, cases := range []map[string]string{heightCases, timeCases, kindCases, exportCases} {
		for props := range cases {
			f.Add(props)
		}
	}
	f.Fuzz(func(t *testing.T, props string) { readsSafely(t, inputOf("sample", feature("{"+props+"}", triangle))) })
}

func FuzzOpenAir(f *testing.F) {
	fuzzText(f, sampleOpenAir, openAirWith("AC D\nAY R\nAL 1000ft AGL\nAH FL95\nAA 2027-03-01T22:00Z/NONE"))
}

func FuzzEsriJSON(f *testing.F) { fuzzText(f, sampleEsri) }
func FuzzPoly(f *testing.F)     { fuzzText(f, samplePoly) }

func FuzzAIXM(f *testing.F) {
	linked := airspaceOf("A", surfaceOf("", curveOf(geodesicOf("1 1 1 1.1")), `<gml:curveMember xlink:href="#b"/>`), `<a:theAirspace xlink:href="#B"/>`)
	fuzzText(f, sampleAIXM, aixmWith(activationOf("ACTIVE", mondaySheet), aixmLimits), aixmStart+linked+`<GeoBorder id="b"><border>`+geodesicOf("1 1 1.1 1 1 1.1")+`</border></GeoBorder>`+aixmEnd)
}

func FuzzShapefile(f *testing.F) {
	for _, kind := range []uint32{shapePolygon, shapeLine, shapePoints, shapePoint} {
		shapes, table := shapefileOf(kind, squareOf(0, 500), squareOf(0, -100))
		f.Add(shapes, table)
	}
	f.Fuzz(func(t *testing.T, shapes, table string) {
		in := inputOf("z.shp", shapes)
		in.beside = func(ext string) (input, bool) { return inputOf("z.dbf", table), ext == ".dbf" }
		readsSafely(t, in)
	})
}
