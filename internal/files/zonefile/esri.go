package zonefile

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"

	"skyagent/internal/geofence"
)

var (
	// nearWGS84 matches, in well-known text, the datums that are within a metre or two of it.
	nearWGS84 = regexp.MustCompile(`(?i)^(COMP\w+\["[^"]*", *)?GEO(GCS|GCRS|DCRS)\[.*(WGS.?(19)?84|World.Geodetic.System.1984|ETRS|ETRF|European.Terrestrial|EUREF|NAD.?83|North.American.(Datum.)?1983|` +
		`GDA.?(19|94|2020)|CGCS.?2000|China.2000|RGF|NZGD.?2000|JGD|SIRGAS|SWEREF|CHTRF|CHTRS|ITRF|IRENET|Unknown.based.on.GRS)`)
	// oddAngles matches a meridian other than Greenwich's, and angles in grads or radians.
	oddAngles = regexp.MustCompile(`(?i)PRIMEM\["[^"]*", *-?0*\.?0*[1-9]|UNIT\["(grad|gon|radian)`)
	// farShift matches a datum that is 10 m or more off along an axis.
	farShift = regexp.MustCompile(`(?i)TOWGS84\[([^,\]]*,){0,2} *-?0*[1-9]\d`)
	// The ellipsoid says nothing: Greece's datum is on GRS80, and far off.
	notTheDatum = regexp.MustCompile(`(?i)TOWGS84|(SPHEROID|ELLIPSOID)\["[^"]*"`)
	wktName     = regexp.MustCompile(`"[^"]{1,80}"`)
)

// checkWKT refuses a coordinate system that is not degrees on WGS84 or as good.
func checkWKT(wkt string) error {
	shifted := farShift.MatchString(wkt)
	if wkt = notTheDatum.ReplaceAllString(printableName(wkt), ""); wkt == "" || nearWGS84.MatchString(wkt) && !oddAngles.MatchString(wkt) && !shifted {
		return nil
	}
	return fmt.Errorf("the coordinate system is %s: %w", wktName.FindString(wkt), errProjected)
}

// wkid is Esri's number for a system that is not degrees on WGS84.
type wkid int

func (w wkid) Error() string {
	return fmt.Sprintf("wkid is %d, where outSR=4326 would give degrees: %v", int(w), errProjected)
}

func (wkid) Unwrap() error { return errProjected }

// system names it for ogr2ogr, which does not know Esri's own numbers by themselves.
func (w wkid) system() string {
	const lastEPSG = 32767
	if w > lastEPSG {
		return fmt.Sprint("ESRI:", int(w))
	}
	return fmt.Sprint("EPSG:", int(w))
}

func (o *object) checkSpatialReference() error {
	if o.get("transform") != nil && o.features >= 0 {
		return errors.New("its coordinates are quantized: download it again without quantizationParameters")
	}
	if o.get("spatialReference") == nil {
		return nil
	}
	reference := propertiesOf(o.get("spatialReference"))
	if id := reference.text("latestWkid", "wkid"); id != "" && !lngLatCRS.MatchString(id) {
		n, _ := strconv.Atoi(id)
		return wkid(n)
	}
	return checkWKT(reference.text("wkt"))
}

func (a *area) addEsriGeometry(g *object, rules *geofence.Rules) {
	lng, lngErr := strconv.ParseFloat(g.text("x"), 64)
	lat, latErr := strconv.ParseFloat(g.text("y"), 64)
	switch n := g.coordinates; {
	case lngErr == nil && latErr == nil:
		a.addPoints(shape{points: []geofence.Point{{Lat: lat, Lng: lng}}}, rules)
	case g.esriKind == "points" && n.depth == 2:
		a.addPoints(n.shape, rules)
	case g.esriKind == "rings" && n.depth == 3:
		a.addRings(n.shapes(), rules, true)
	case g.esriKind == "paths" && n.depth == 3:
		for _, path := range n.shapes() {
			a.addLine(path, rules)
		}
	case g.get("curveRings") != nil:
		a.lose(errors.New("curveRings are not read: download it again with returnTrueCurves=false"), nil)
	default:
		a.lose(errors.New("the geometry is empty, or is neither GeoJSON nor Esri JSON"), n.allPoints())
	}
}
