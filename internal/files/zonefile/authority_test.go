package zonefile

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"skyagent/internal/geofence"
)

const (
	sampleOpenAir = "* a comment\r\nAC R\r\nSP 0,1,255,0,0\r\n\r\nAC R\r\nAN Half * remark\r\nAL GND\r\nV X=52:36:00 N 009:18:00 E\r\nV D=-\r\nDA 1,0,180\r\n" +
		"AC Q\r\nAN Other half\r\nV X=52:36.0N 9:36.0E\r\nDB 52:37:00 N 009:36:00 E, 52:35:00 N 009:36:00 E\r\n" +
		"ac P\r\nan Ring\r\nAR 119.1\r\nv x=52.8 N 9.3 E\r\ndc 0.5\r\nTC Lake\r\nDP 52:00:00 N 009:00:00 E\r\n" +
		"AC A\r\nAN Airway\r\nV W=2\r\nDY 52:24:00 N 009:10:00 E\r\nDY 52:24:00 N 009:26:00 E\r\n"
	samplePoly = "#saved by Mission Planner 1.3.82\r\n52,59 9,29\r\n52.59 9.31\r\n52.61 9.31\r\n52.61 9.29\r\n52.59 9.29"

	aixmStart = `<m:AIXMBasicMessage xmlns:m="m" xmlns:a="a" xmlns:gml="g" xmlns:xlink="x">`
	aixmEnd   = `</m:AIXMBasicMessage>`
)

var (
	sampleEsri = `{"spatialReference":{"wkid":4326},"features":[{"attributes":{"NAME":"A"},"geometry":{"rings":[` +
		pathOf(squareOf(0, -300)...) + "," + pathOf(squareOf(0, 1000)...) + "," + pathOf(squareOf(600, 100)...) + "," + pathOf(squareOf(3000, 100)...) + `]}}]}`
	sampleAIXM = aixmStart + airspaceOf("A", surfaceOf("urn:ogc:def:crs:EPSG::4326", curveOf(arcOf("52.6 9.3", 0, 180)))) + aixmEnd
)

func airspaceOf(name string, volumes ...string) string {
	return `<m:hasMember><a:Airspace gml:id="` + name + `"><a:timeSlice><a:AirspaceTimeSlice><a:name>` + name + `</a:name><a:geometryComponent>` +
		`<a:AirspaceGeometryComponent><a:theAirspaceVolume><a:AirspaceVolume>` + strings.Join(volumes, `</a:AirspaceVolume><a:AirspaceVolume>`) +
		`</a:AirspaceVolume></a:theAirspaceVolume></a:AirspaceGeometryComponent></a:geometryComponent></a:AirspaceTimeSlice></a:timeSlice></a:Airspace></m:hasMember>`
}

func surfaceOf(system string, members ...string) string {
	return `<a:horizontalProjection><a:Surface srsName="` + system + `"><gml:patches><gml:PolygonPatch><gml:exterior><gml:Ring>` +
		strings.Join(members, "") + `</gml:Ring></gml:exterior></gml:PolygonPatch></gml:patches></a:Surface></a:horizontalProjection>`
}

func curveOf(segments string) string {
	return `<gml:curveMember><a:Curve><gml:segments>` + segments + `</gml:segments></a:Curve></gml:curveMember>`
}

func arcOf(centre string, from, to int) string {
	return fmt.Sprintf(`<gml:ArcByCenterPoint><gml:pos>%s</gml:pos><gml:radius uom="KM">2</gml:radius><gml:startAngle>%d</gml:startAngle><gml:endAngle>%d</gml:endAngle></gml:ArcByCenterPoint>`, centre, from, to)
}

func geodesicOf(positions string) string {
	return `<gml:GeodesicString><gml:posList>` + positions + `</gml:posList></gml:GeodesicString>`
}

func TestOpenAir(t *testing.T) {
	source := mustRead(t, sampleOpenAir)
	expectVerdicts(t, source, verdicts{
		{0, -1800}: "Half", {0, -1900}: "", {0, 100}: "", {50, 21_000}: "Other half", {50, 19_500}: "",
		{22_250, 900}: "Ring", {22_250, 950}: "", {-20_500, 0}: "Airway", {-20_300, 0}: "", {-22_250, 10_800}: "Airway",
	})
	if len(source.Skipped) > 0 || mustRead(t, sampleOpenAir, "class=Q").Index.ID(0) != "Other half" {
		t.Errorf("skipped %v", source.Skipped)
	}
	for broken, want := range map[string]string{
		"DC 1,5": "decimal points", "along the river": "no OpenAir record", "to the river": "no OpenAir record", "an old road": "no OpenAir record",
		"DP 52:61:00 N 009:18:00 E": "out of range",
		"DP 009:18:00 E 52:36:00 N": "latitude first", "DP 52:36:00 N 009:18:00 E 52:37:00 N 009:18:00 E": "more numbers",
	} {
		source := mustRead(t, strings.Replace(sampleOpenAir, "V D=-", broken, 1))
		if expectVerdicts(t, source, verdicts{{0, 100}: "?", {0, 15_000}: ""}); !strings.Contains(source.Gaps[0].Message, want) || !strings.Contains(source.Gaps[0].Message, "line 9") {
			t.Errorf("%s: %s", broken, source.Gaps[0].Message)
		}
	}
	box := func(lng int) string {
		return fmt.Sprintf("DP 52 35 N 9 %d E\nDP 52°37'N 9°%[1]d'E\nDP 52:37 N 9:%d E\nDP 52:35 N 9:%[2]d E\nDP 52:35 N 9:%[1]d E\n", lng-1, lng+1)
	}
	const elsewhere, hub = "AC R\nAN A\nV X=52:00 N 9:18 E\nDC 1\nAC R\nAN B\n", "DP 52:36 N 9:18 E\n"
	for text, want := range map[string]verdicts{
		elsewhere + "VX=52:36 N 9:18 E\nDC 2\n":                                                                            {{0, 0}: "?"},
		elsewhere + "V X 52:36 N 9:18 E\nDC 2\n":                                                                           {{0, 0}: "?"},
		elsewhere + "* V X=52:36 N 9:18 E\nDC 2\n":                                                                         {{0, 0}: "?"},
		elsewhere + "* V X=52:00 N 9:18 E\nV X=52:36 N 9:18 E\nDC 2\n":                                                     {{0, 0}: "B"},
		elsewhere + "V X=52:36 N 9:18 E\n" + hub + "DA 5,330,30\n" + hub + "DA 5,150,210\n":                                {{4000, 0}: "B", {-4000, 0}: "B", {0, 900}: ""},
		elsewhere + "V X=52:36 N 9:18 E\nDC 20 miles\nDB 52:36:30 N 9:18 E, x\n":                                           {{0, 20_000}: "?"},
		"AC R\nAN A\nV X=52:36 N 9:18 E\nDC 1\nAC R\nAN B\nDC 2 NM\n":                                                      {{0, 3000}: "B", {0, 3800}: ""},
		"AC R\nAN A\nV X=52:36 N 9:18 E\nDC 10 miles\n":                                                                    {{0, 18_000}: "?"},
		"AC R\nAN A\n" + box(18) + "*AC R\n" + box(30):                                                                     {{0, 0}: "A", {0, 13_500}: "A", {-1800, 6000}: ""},
		"AC R\n" + box(30) + "AN A\n" + box(18):                                                                            {{0, 0}: "A", {0, 13_500}: "zone-1"},
		"AC R\nAN A\n" + box(30) + "AC R\nAN B\n" + box(18)[:len(box(18))-len("\nDP 52:35 N 9:19 E\nDP 52:35 N 9:17 E\n")]: {{-1500, 900}: "?"},
	} {
		expectVerdicts(t, mustRead(t, text), want)
	}
	expectVerdicts(t, mustRead(t, sampleOpenAir[:len(sampleOpenAir)-8]), verdicts{{0, -100}: "Half", {90_000, 0}: "?"})
}

func TestAIXM(t *testing.T) {
	east, west := verdicts{{0, 1900}: "A", {0, 2100}: "", {0, -100}: ""}, verdicts{{0, -1900}: "A", {0, 100}: ""}
	border := `<a:GeoBorder gml:id="b"><a:border><a:Curve><gml:segments>` + geodesicOf("52.7 9.3 52.61 9.3 52.6 9.33 52.59 9.3 52.5 9.3") + `</gml:segments></a:Curve></a:border></a:GeoBorder>`
	bordered := airspaceOf("A", surfaceOf("", curveOf(geodesicOf("52.61 9.3 52.6 9.27 52.59 9.3")), `<gml:curveMember xlink:href="#b"/>`))
	for name, c := range map[string]struct {
		members string
		want    verdicts
	}{
		"clockwise":       {airspaceOf("A", surfaceOf("EPSG:4326", curveOf(arcOf("52.6 9.3", 0, 180)))), east},
		"anticlockwise":   {airspaceOf("A", surfaceOf("EPSG:4326", curveOf(arcOf("52.6 9.3", 0, -180)))), west},
		"longitude first": {airspaceOf("A", surfaceOf("URN:OGC:DEF:CRS:OGC:1.3:CRS84", curveOf(arcOf("9.3 52.6", -90, 90)))), east},
		// The shortest way between two points 270 km apart bows 1.9 km north of their parallel.
		"a geodesic": {airspaceOf("A", surfaceOf("", curveOf(geodesicOf("52.6 7.3 52.6 11.3 52 9.3 52.6 7.3")))), verdicts{{1800, 0}: "A", {2000, 0}: ""}},
		"three points": {airspaceOf("A", surfaceOf("", curveOf(`<gml:Arc><gml:posList>52.582027 9.3 52.599996 9.329518 52.617973 9.3</gml:posList></gml:Arc>`))),
			verdicts{{1400, 1400}: "A", {1430, 1430}: "", {0, -100}: ""}},
		"a border":         {bordered + border, verdicts{{0, 1800}: "A", {0, -1800}: "A", {2000, 0}: ""}},
		"a missing border": {bordered, verdicts{{0, 1800}: "?", {0, 90_000}: ""}},
		"a corridor": {airspaceOf("A", `<a:width uom="M">400</a:width><a:centreline><a:Curve><gml:segments>`+geodesicOf("52.6 9.3 52.7 9.3")+`</gml:segments></a:Curve></a:centreline>`),
			verdicts{{5000, 190}: "A", {5000, 210}: ""}},
		"made of another": {airspaceOf("A", `<a:contributorAirspace><a:theAirspace xlink:href="#B"/></a:contributorAirspace>`) +
			airspaceOf("B", surfaceOf("", curveOf(arcOf("52.6 9.3", 0, 180)))), east},
		"made of itself": {airspaceOf("A", `<a:theAirspace xlink:href="#A"/>`), verdicts{{0, 90_000}: "?"}},
		"a spline":       {airspaceOf("A", surfaceOf("", curveOf(`<gml:CubicSpline><gml:posList>52.6 9.3 52.61 9.3</gml:posList></gml:CubicSpline>`))), verdicts{{0, 0}: "?", {0, 90_000}: ""}},
	} {
		t.Run(name, func(t *testing.T) { expectVerdicts(t, mustRead(t, aixmStart+c.members+aixmEnd, "name=A"), c.want) })
	}
}

// shapefileOf is one shape, and a table that names it Łódź in Windows-1250.
func shapefileOf(kind uint32, rings ...[]float64) (shapes, table string) {
	le, be := binary.LittleEndian, binary.BigEndian
	var starts, vertices []byte
	for _, ring := range rings {
		starts = le.AppendUint32(starts, uint32(len(vertices)/16))
		for pair := range slices.Chunk(ring, 2) {
			p := at(pair[0], pair[1])
			vertices = le.AppendUint64(le.AppendUint64(vertices, math.Float64bits(p.Lng)), math.Float64bits(p.Lat))
		}
	}
	record := slices.Concat(le.AppendUint32(le.AppendUint32(append(le.AppendUint32(nil, kind), make([]byte, 32)...), uint32(len(rings))), uint32(len(vertices)/16)), starts, vertices)
	header := append([]byte(shapefileCode), make([]byte, 104)...)
	be.PutUint32(header[24:], uint32(108+len(record))/2)
	be.PutUint32(header[104:], uint32(len(record))/2)
	dbf := make([]byte, 65)
	dbf[4], dbf[8], dbf[10], dbf[43], dbf[48], dbf[64] = 1, 65, 7, 'C', 6, '\r'
	copy(dbf[32:], "NAME")
	return string(append(header, record...)), string(dbf) + " \xa3\xf3d\x9f  "
}

func archiveOf(namesAndTexts ...string) string {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for pair := range slices.Chunk(namesAndTexts, 2) {
		member, _ := w.Create(pair[0])
		_, _ = member.Write([]byte(pair[1]))
	}
	_ = w.Close()
	return out.String()
}

func TestEsriRingsGoByWindingAndPlace(t *testing.T) {
	shapes, table := shapefileOf(shapePolygon+10, squareOf(0, -300), squareOf(0, 1000), squareOf(600, 100), squareOf(3000, 100))
	for name, text := range map[string]string{"A": sampleEsri, "Łódź": archiveOf("d/Z.SHP", shapes, "d/Z.DBF", table, "d/Z.cpg", "ANSI 1250", "d/Z.shp.xml", "<metadata/>")} {
		expectVerdicts(t, mustRead(t, text), verdicts{{0, 0}: "", {0, 400}: name, {0, 600}: name, {0, 2000}: "", {0, 3000}: name})
	}
	path := writeFile(t, "z.shp", shapes)
	if err := os.WriteFile(strings.TrimSuffix(path, "shp")+"dbf", []byte(table), 0o600); err != nil {
		t.Fatal(err)
	}
	if zones, _, err := readPath(t, path); err != nil || !strings.HasPrefix(zones[0].ID, "£ód") || len(Files(path)) != 2 {
		t.Errorf("loose, with no code page: %v, %v", zones, err)
	}
}

func TestPolyAndArchives(t *testing.T) {
	link := `<kml><NetworkLink><Link><href>files/more.kml</href></Link></NetworkLink></kml>`
	for _, text := range []string{
		samplePoly, archiveOf("readme.txt", "Zones from Washington,\nDC 20591", "in.kmz", archiveOf("sample.poly", samplePoly)),
		archiveOf("doc.kml", link, "files/more.kml", "<kml/>", "zones.json", named("sample", polygonOf(squareOf(0, 500)))),
	} {
		expectVerdicts(t, mustRead(t, text), verdicts{{0, 0}: "sample", {0, 900}: ""})
	}
	expectVerdicts(t, mustRead(t, samplePoly[:len(samplePoly)-10]), verdicts{{0, 900}: "?"})
	expectVerdicts(t, mustRead(t, archiveOf("doc.kml", link, "a.json", feature(`{"k":1}`, triangle)), "k=1"), verdicts{{0, 0}: "?"})
	for _, rest := range [][]string{{"doc.kml", link}, {"more.gpkg", "SQLite"}, {"more.xml", "<AIXM-Snapshot/>"}} {
		expectVerdicts(t, mustRead(t, archiveOf(append(rest, "sample.poly", samplePoly)...)), verdicts{{0, 0}: "sample", {0, 900}: "?"})
	}
}

func TestNewFormatsAreRefusedForTheirTrueReason(t *testing.T) {
	shapes, table := shapefileOf(shapePolygon, squareOf(0, 500))
	const command = "Run: ogr2ogr -f GeoJSON -t_srs EPSG:4326 'zones-wgs84.geojson' '"
	for text, want := range map[string]string{
		archiveOf("z.shp", shapes, "z.prj", `PROJCS["WGS_1984_UTM_Zone_32N",GEOGCS["GCS_WGS_1984"]]`):                          command + "/vsizip/",
		archiveOf("z.shp", shapes, "z.prj", `GEOGCS["Tokyo",DATUM["Tokyo",TOWGS84[-146,507,680]]]`):                            `"Tokyo"`,
		archiveOf("z.shp", shapes, "z.prj", `GEOGCS["GCS_GGRS_1987",DATUM["D_GGRS_1987",SPHEROID["GRS_1980",6378137,298]]]`):   "GGRS",
		archiveOf("z.shp", shapes, "z.prj", `GEOGCS["unknown",DATUM["Unknown based on GRS80",TOWGS84[-199.87,74.79,246.62]]]`): command,
		archiveOf("z.shp", shapes, "z.dbf", table[:67]):                                                                        ".dbf is damaged",
		strings.Replace(sampleEsri, "4326", "102100", 1):                                                                       "geojson' -s_srs ESRI:102100",
		strings.Replace(sampleAIXM, "4326", "25832", 1):                                                                        command,
		`{"error":{"code":499,"message":"Token Required"}}`:                                                                    "Token Required",
		strings.Replace(samplePoly, "\r\n", "\r\n52.6 9.3\r\n", 1):                                                             "inclusion fence",
		"<AIXM-Snapshot/>": "AIXM 4.5",
		archiveOf("a.zip", archiveOf("b.zip", archiveOf("c.zip", archiveOf("d.kml", sampleKML)))): "too deep",
		`{"type":"Feature","properties":{"a":[` + strings.Repeat("0,", maxHeldValues) + `0]}}`:    "one feature is over the limit",
		"AC R\nV X=52:36:00 N 009:18:00 E\n" + strings.Repeat("DC 500\n", 2000):                   "5000000 vertices",
	} {
		if _, _, err := read(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: got %v, want %q", text, err, want)
		}
	}
}

func TestAClosedBorderIsFollowedTheShorterWay(t *testing.T) {
	border := []geofence.Point{at(0, 0), at(0, 10_000), at(3000, 10_000), at(3000, 0), at(0, 0)}
	for _, ends := range [][2]geofence.Point{{at(0, 500), at(500, 0)}, {at(500, 0), at(0, 500)}} {
		if way := alongBorder(border, ends[0], ends[1]).points; len(way) == 0 || lengthM(way) > 0 || way[0] != border[0] {
			t.Errorf("from %v it goes by %v", ends[0], way)
		}
	}
}
