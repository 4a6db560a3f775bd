package zonefile

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"skyagent/internal/geofence"
)

// Each case is a feature's properties, and its rules as text, with ! before a word of any doubt.
var (
	heightCases = map[string]string{
		`"lower":"SFC","upper":"2000 FT AGL ·"`:      "up to 610 m AGL",
		`"lower":"FL 95","upper":"UNL ·"`:            "from FL95",
		`"lower":"1,200 ft ALT","upper":"2500FTMSL"`: "366 m AMSL to 762 m AMSL",
		`"lower":"30,5 m AGL","upper":"FL999"`:       "from 30 m AGL",
		`"lower":"0 m AMSL","upper":"99999 ft AGL"`:  "",
		`"lower":"-5 m AMSL","upper":null`:           "",
		`"lowerLimit":5E+01,"upperLimit":"120","unit":"M","lowerReference":"AGL","upperReference":"AMSL"`:              "50 m AGL to 120 m AMSL",
		`"lowerLimit":50,"uomDimensi":"M","lowerVerti":"AGL"`:                                                          "from 50 m AGL",
		`"layer":{"lower":50,"lowerReference":"AGL","uom":"m"}`:                                                        "from 50 m AGL",
		`"lower_limit_altitude":1000,"lower_limit_unit":"ft","lower_limit_alt_ref":"AGL"`:                              "from 305 m AGL",
		`"lower_limit_altitude_meter_agl":450,"upper_limit_altitude_meter_agl":900`:                                    "450 m AGL to 900 m AGL",
		`"LOWER_VAL":700,"LOWER_UOM":"FT","LOWER_CODE":"SFC","UPPER_VAL":180,"UPPER_UOM":"FL","UPPER_CODE":"STD"`:      "213 m AGL to FL180",
		`"floor":{"valueFt":0,"reference":"SFC"},"ceiling":{"valueFt":2500,"reference":"MSL"}`:                         "up to 762 m AMSL",
		`"lowerLimit":{"value":100,"unit":0,"referenceDatum":0},"upperLimit":{"value":65,"unit":6,"referenceDatum":2}`: "100 m AGL to FL65",
		`"LOWER":"GND","UPPER":"700","LOW_UOM":"","UP_UOM":"ft AMSL"`:                                                  "up to 213 m AMSL",
		`"limite":"Vol interdit *"`:                    "PROHIBITED",
		`"limite":"Hauteur maximale de vol de 50 m *"`: "from 50 m AGL",
		`"limite":"Hauteur maximale de vol de 30 m","remarque":"Altitude de référence de l'aérodrome : 152 m"`:   "from 182 m AMSL",
		`"limite":"Hauteur maximale de vol de 30 m","remarque":"Altitude de référence de l'aérodrome : 1 152 m"`: "!altitude",
		`"limite":"Notification préalable au-dessus de 50 m"`:                                                    "!Notification",
		`"CEILING":100,"UNIT":"Feet","APT1_LAANC":1`:                                                             "REQ_AUTHORISATION",
		`"ceiling_ft_agl":100`:                                  "!highest that is allowed",
		`"max_height":"50 m AGL"`:                               "!highest that is allowed",
		`"lower":"1000 ft","upper":"2000 ft"`:                   "305 m AMSL to 610 m AGL!no reference",
		`"lower":"500 m WGS84","upper":"600 m W84"`:             "390 m AMSL to 710 m AMSL!ellipsoid",
		`"lower":"400 AGL","upper":15`:                          "!no unit",
		`"lower":"FL245 or by notice","upper":"FL660"`:          "up to FL660!by notice",
		`"lower":"50 m AGL","upper":"1.200 ft AGL"`:             "50 m AGL to 366 m AGL!1.200",
		`"lower":"1,200 m AGL"`:                                 "!1,200",
		`"lower":"99999 m AGL"`:                                 "!99999",
		`"upper":"120 ft AGL","upperUnit":"m"`:                  "!cannot be read",
		`"upper":"120 m AGL","upperRef":"AMSL"`:                 "!cannot be read",
		`"upper":"120 m QFE"`:                                   "!QFE",
		`"upper":95,"uom":"FT","upperRef":"STD"`:                "!cannot be read",
		`"upper":-9998,"uom":"FT","upperRef":"MSL"`:             "!-9998",
		`"lower":"FL95","upper":"GND"`:                          "!not above",
		`"lower":"300 m AGL","upper":"100 m AMSL"`:              "!not above",
		`"lower":0,"upper":0`:                                   "!not above",
		`"lower":"90 m AGL","LOWER":"60 m AGL"`:                 "from 60 m AGL!also",
		`"lower_limit_m_agl":0,"lower_limit_ft_msl":300`:        "!also",
		`"upper_limit_m_agl":100,"upper_limit_ft_msl":1000`:     "up to 305 m AGL!also",
		`"lower":"FL100","lower_limit_altitude_meter_agl":2900`: "from 1958 m AMSL!also",

		`"upper":"100,000 ft MSL"`:                                   "",
		`"upper":"99,999 m AGL"`:                                     "!thousands",
		`"upper":"99.999 m AGL"`:                                     "!thousands",
		`"upper":"100.000 ft AGL"`:                                   "!thousands",
		`"upper_m_agl":99.999`:                                       "!thousands",
		`"lower_m_agl":50.000,"upper_m_agl":121.920`:                 "50 m AGL to 122 m AGL",
		`"lower_m_agl":"50.000","upper_m_agl":"120.000"`:             "from 50 m AGL!thousands",
		`"lower":"25.000 m AGL"`:                                     "from 25 m AGL!thousands",
		`"lower":"150 m (AGL)","upper":"900 m above mean sea level"`: "150 m AGL to 900 m AMSL",
		`"lower":"500 ft A.G.L.","upper":"10 000 ft (M.S.L.)"`:       "152 m AGL to 3048 m AMSL",
		`"lower":"150 m above ground"`:                               "from 150 m AGL",
		`"lower":"1 000 ft AGL","upper":"1'500 m AGL"`:               "305 m AGL to 1500 m AGL",
		`"lower":"5 120 m AGL"`:                                      "!cannot be read",
		`"upper_m":120,"reference":"WGS84"`:                          "!cannot be read",
		`"lower_m":120,"reference":"WGS84"`:                          "from 10 m AMSL!ellipsoid",
		`"valDistVerUpper":"1000 ft ALT","valDistVerMax":1000`:       "!cannot be read",
		`"lower":"10 120 m AGL"`:                                     "!cannot be read",
		`"lower":"150 m above the tower"`:                            "!cannot be read",

		`"lower":150,"upper":300,"uom":"m","verticalReference":"AGL"`:           "150 m AGL to 300 m AGL",
		`"lower":150,"upper":"FL95","altitude_unit":"m","reference":"AGL"`:      "150 m AGL to FL95",
		`"lower_m":150,"upper":"900 m AMSL","altitude_reference":"AGL"`:         "150 m AGL to 900 m AMSL",
		`"lower_m":150,"reference":"AIP ENR 5.1"`:                               "from 150 m AMSL!no reference",
		`"lower_m":150,"reference":"AGL","altitude_reference":"AMSL"`:           "!cannot be read",
		`"lower_agl":150,"upper_metres_agl":300,"unit":"m"`:                     "150 m AGL to 300 m AGL",
		`"valDistVerLower":500,"uomDistVerLower":"FT","codeDistVerLower":"HEI"`: "from 152 m AGL",
		`"valDistVerUpper":"500 ft ALT","valDistVerMax":900`:                    "!cannot be read",
		`"lower_bound":150`: "!key",
		`"lower_agl":150,"uom":"m","unit":"Police","units":"km"`:       "from 150 m AGL",
		`"lower_agl":150,"uom":"m","unit":"ft"`:                        "!cannot be read",
		`"lower_agl":1,"unit":"km"`:                                    "!cannot be read",
		`"layer":{"lower":150,"lowerReference":"AGL"},"unit":"Police"`: "from 150 m AGL",
		`"layer":{"lower":150,"lowerReference":"AGL"},"uom":"ft"`:      "from 46 m AGL",
	}
	timeCases = map[string]string{
		`"FROM":"2027-03-01T08:00+01:00","TO":"2027-03-01T23:59Z"`:     "from 2027-03-01T07:00:00Z until 2027-03-01T23:59:59Z",
		`"from":"Oslo","to":"Bergen"`:                                  "",
		`"datoTidSLUT":"Fri, 30 Apr 2021 18:00:00 GMT"`:                "until 2021-04-30T18:00:00Z",
		`"datoTidSLUT":"Fri, 30 Apr 2021 18:00:00 PST"`:                "!30 Apr",
		`"valid_from":"2027-03-01 08:00","valid_to":"2027-03-01"`:      "from 2027-02-28T18:00:00Z until 2027-03-02T12:00:00Z!no time zone",
		`"end_date":"2027-03-01Z","end_time":"18:00"`:                  "until 2027-03-02T00:00:00Z!18:00",
		`"end_time":1803902400000`:                                     "until 2027-03-02T00:00:00Z!no time zone",
		`"valid_to":"01/02/2024"`:                                      "!01/02/2024",
		`"valid_to":"9999-12-31T00:00Z"`:                               "",
		`"valid_to":"1899-12-30T00:00Z"`:                               "!1899",
		`"valid_to":"0001-01-01T00:00Z"`:                               "!0001",
		`"valid_from":"9999-12-31T00:00Z"`:                             "!9999",
		`"ENDVALIDITY":"PERM"`:                                         "",
		`"ENDVALIDITY":"2021-01-01T00:00Z","EST":"EST"`:                "!estimate",
		`"FROM":"2027-03-02T00:00Z","TO":"2027-03-01T00:00Z"`:          "!not after",
		`"valid_to":"2021-01-01T00:00Z","expires":"2031-01-01T00:00Z"`: "until 2031-01-01T00:00:00Z",
		`"TO":"2027-03-01T00:00Z","SCHEDULE":"Most evenings"`:          "until 2027-03-01T00:00:00Z!Most evenings",
		`"scheduleDescription":"Continuous."`:                          "",
		`"byNotam":true`:                                               "!NOTAM",
		`"hoursOfOperation":{"operatingHours":[{"dayOfWeek":0,"startTime":"08:00","endTime":"16:00"}]}`: "!hours of operation",
		`"applicability":[{"permanent":"YES","endDateTime":"2021-01-01T00:00Z"}]`:                       "",
		`"applicability":[{"endDateTime":"2021-01-01T00:00Z"},{}]`:                                      "",
		`"applicability":[{"endDateTime":"2021-01-01T00:00Z"},7]`:                                       "!7",
		`"applicability":"[{\"endDateTime\":\"2021-01-01T00:00Z\"}]"`:                                   "until 2021-01-01T00:00:00Z",
		`"applicability":"[{\"endDateTime\":\"2021-01-01T00:00Z\"},{\"sta"`:                             "!cannot be read",

		scheduleOf(`"ANY"`, "00:00:00Z", "23:59:59Z"):                                        "",
		scheduleOf(`"MON","TUE","WED"`, "00:00", "23:59", `"THU","FRI","SAT","SUN"`, "", ""): "",
		scheduleOf(`"SAT"`, "00:00Z", "00:00Z", `"sunday"`, "00:00Z", "23:59Z"):              "SAT,SUN 00:00 to 24:00 UTC",
		scheduleOf(`"MON"`, "08:00:30Z", "16:00:00.5Z", `"FRI"`, "08:00Z", "16:01Z"):         "MON,FRI 08:00 to 16:01 UTC",
		scheduleOf(`"FRI"`, "21:00+02:00", "04:00+02"):                                       "FRI 21:00 to 04:00 UTC+02:00",
		scheduleOf(`"FRI"`, "00:00+02:00", "23:59+01:00"):                                    "FRI 00:00 to 25:00 UTC+02:00",
		scheduleOf(`"MON"`, "08:00", "16:00"):                                                "MON -06:00 to 28:00 UTC!no time zone",
		scheduleOf(`"ANY"`, "08:00", "16:00"):                                                "!no time zone",
		scheduleOf(`"SUN"`, "", ""):                                                          "SUN -14:00 to 36:00 UTC!no time zone",
		scheduleOf(`"SUN"`, "22:00Z", ""):                                                    "SUN -14:00 to 60:00 UTC!22:00Z",
		scheduleOf(`"MON","HOL"`, "08:00Z", "16:00Z"):                                        "08:00 to 16:00 UTC!HOL",
		`"schedule":[{"day":["ANY"],"startEvent":"BMCT","endEvent":"EECT"}]`:                 "dawn to dusk UTC",
		`"schedule":[{"startEvent":"SR","endTime":"12:00+01:00"}]`:                           "sunrise to 12:00 UTC+01:00",
		`"schedule":[{"startEvent":"SR","startTime":"06:00Z","endEvent":"SS"}]`:              "06:00 to sunset UTC; sunrise to sunset UTC",
		`"schedule":[{"startTime":"20:00","endEvent":"SR"}]`:                                 "!20:00 to SR",
		`"schedule":[{"startEvent":"SR","endEvent":"SS","endOffset":30}]`:                    "!more than days and hours",

		`"start_time":"202703010800","end_time":202703011800`:                "from 2027-02-28T18:00:00Z until 2027-03-02T06:00:00Z!no time zone",
		`"valid_to":20270301180000`:                                          "until 2027-03-02T06:00:00Z!no time zone",
		`"valid_from":210301120000`:                                          "!210301120000",
		`"valid_from":2703010800,"valid_to":2027030118`:                      "!2027030118",
		`"valid_to":1803859200000`:                                           "until 2027-03-02T12:00:00Z!no time zone",
		`"valid_to":"2027-03-01T00:00:00"`:                                   "until 2027-03-02T12:00:00Z!no time zone",
		`"from":20510301,"to":20610301`:                                      "",
		`"end":"20210301T1200Z"`:                                             "until 2021-03-01T12:00:00Z",
		`"date_end":20210301`:                                                "until 2021-03-02T12:00:00Z!no time zone",
		`"date_end":"20122027"`:                                              "!20122027",
		`"endDateTim":"20210301T120000Z"`:                                    "until 2021-03-01T12:00:00Z",
		`"effectiveEnd":"2021/03/01 12:00:00+00"`:                            "until 2021-03-01T12:00:00Z",
		`"valid_till":"Mon, 01 Mar 2021 13:00:00 +0100"`:                     "until 2021-03-01T12:00:00Z",
		`"active_to":"Mon, 01 Mar 2021 12:00:00 UTC"`:                        "until 2021-03-01T12:00:00Z",
		`"start_time":"18:00Z","end_time":"2200Z"`:                           "18:00 to 22:00 UTC",
		`"start_time":"18:00Z","end_time":"22:00Z","days":"FRI-MON"`:         "MON,FRI,SAT,SUN 18:00 to 22:00 UTC",
		`"start_time":"18:00Z","end_time":"22:00Z","end_date":"2027-03-01Z"`: "until 2027-03-02T00:00:00Z!18:00",
		`"schedule":{"days":["SAT"],"startTime":"1800Z","endTime":"2200Z"}`:  "SAT 18:00 to 22:00 UTC",
		`"schedule":{"startTime":"1800-0200","endTime":"2200Z"}`:             "!cannot be read",

		saturday + `,"byNotam":true`:                                                                                                     "!NOTAM",
		saturday + `,"byNotam":true,"valid_to":"2031-01-01T00:00Z"`:                                                                      "until 2031-01-01T00:00:00Z!NOTAM",
		saturday + `,"hoursOfOperation":{"operatingHours":[{"startTime":"18:00","endTime":"20:00"}]}`:                                    "!hours of operation",
		saturday + `,"permanent":"YES"`:                                                                                                  "SAT 08:00 to 16:00 UTC",
		saturday + `,"valid_from":"2020-01-01T00:00Z"`:                                                                                   "SAT 08:00 to 16:00 UTC from 2020-01-01T00:00:00Z",
		saturday + `,"schedule":"H24"`:                                                                                                   "!beside",
		`"applicability":{"byNotam":true,"startTime":"08:00Z","endTime":"16:00Z"}`:                                                       "!NOTAM",
		`"applicability":{"endDateTime":"2021-01-01T00:00Z"},"permanent":"YES"`:                                                          "!beyond",
		`"applicability":{"endDateTime":"2021-01-01T00:00Z"},"valid_to":"2031-01-01T00:00Z"`:                                             "until 2031-01-01T00:00:00Z!beyond",
		`"applicability":{"startDateTime":"2027-01-01T00:00Z"},"valid_to":"2021-01-01T00:00Z"`:                                           "!beyond",
		`"applicability":{"endDateTime":"2021-01-01T00:00Z"},"valid_from":"2026-01-01T00:00Z"`:                                           "!beyond",
		`"applicability":{"endDateTime":"2021-01-01T00:00Z"},"valid_from":"2021-01-01T00:00Z"`:                                           "!beyond",
		`"applicability":{"schedule":[{"endDate":"2031-01-01","startTime":"08:00Z","endTime":"16:00Z"}]},"valid_to":"2021-01-01T00:00Z"`: "!dates of its own",
		`"applicability":{"daysOfWeek":"MON","startTime":"08:00Z","endTime":"16:00Z"},"valid_to":"2031-01-01T00:00Z"`:                    "MON 08:00 to 16:00 UTC until 2031-01-01T00:00:00Z",
		`"applicability":{"from":"01/03/2027","to":"05/03/2031"},"valid_to":"2021-01-01T00:00Z"`:                                         "!dates of its own",
		`"from":"01/03/2027","to":"05/03/2027","start_time":"08:00Z","end_time":"16:00Z"`:                                                "!08:00Z",
	}
	saturday  = scheduleOf(`"SAT"`, "08:00Z", "16:00Z")
	kindCases = map[string]string{
		`"type":"COMMON","restriction":"CONDITIONAL"`:          "CONDITIONAL",
		`"type":"REQ_AUTHORIZATION"`:                           "REQ_AUTHORISATION",
		`"restriction":"No restriction","type_code":"CTR"`:     "NO_RESTRICTION",
		`"restriction":"NO_RESTRICTION","type":"PROHIBITED"`:   "PROHIBITED!unclear",
		`"restriction":["NO_RESTRICTION","DANGER"]`:            "!unclear",
		`"restriction":"Closed","type":"NO_RESTRICTION"`:       "!Closed",
		`"type":["NO_RESTRICTION","Closed"]`:                   "!unclear",
		`"type":"CLASS_E5"`:                                    "CONTROLLED",
		`"type_code":"FLUGBESCHRAENKUNGSGEBIET"`:               "RESTRICTED",
		`"TYPE_CODE":"R"`:                                      "RESTRICTED",
		`"type":"D"`:                                           "",
		`"type":2,"lowerLimit":{"value":0,"referenceDatum":0}`: "DANGER",
	}
	exportCases = map[string]string{
		`"rules":{"floor":{"m":50,"datum":"AGL"},"kind":"DANGER"}`: "DANGER; from 50 m AGL",
		`"rules":"{\"kind\":\"DANGER\"}"`:                          "DANGER",
		`"rules":"No kites","lower":"50 m AGL"`:                    "from 50 m AGL!No kites",
		`"rules":{"floor":{"m":50,"datum":"AGL","unit":"ft"}}`:     "!rules",
		`"rules":{"floor":{"m":50}}`:                               "!rules",
		`"rules":{"ceiling":{"datum":"AGL"}}`:                      "!rules",
		`"rules":{"times":[{"from":"8 am"}]}`:                      "!rules",
		`"rules":{"times":[{"end":"0001-01-01T00:00:00Z"}]}`:       "!rules",
		`"rules":{"doubt":"\u001b[2J"}`:                            "!rules",
	}
)

// scheduleOf takes days, a start and an end for each daily period.
func scheduleOf(fields ...string) string {
	var periods []string
	for f := range slices.Chunk(fields, 3) {
		periods = append(periods, fmt.Sprintf(`{"day":[%s],"startTime":%q,"endTime":%q}`, f[0], f[1], f[2]))
	}
	return `"limitedApplicability":[{"schedule":[` + strings.Join(periods, ",") + `]}]`
}

func expectRules(t *testing.T, text string, want ...string) {
	t.Helper()
	index := mustRead(t, text).Index
	if index.Len() != len(want) {
		t.Fatalf("%d polygons in %s", index.Len(), text)
	}
	for i := range want {
		wantRules, wantDoubt, _ := strings.Cut(want[i], "!")
		rules, doubt, _ := strings.Cut(index.Rules(i).String(), "in doubt: ")
		if strings.TrimSuffix(rules, "; ") != wantRules || !strings.Contains(doubt, wantDoubt) || wantDoubt == "" && doubt != "" {
			t.Errorf("%.600s\n got %s\nwant %s", text, index.Rules(i), want[i])
		}
	}
}

func TestRulesInProperties(t *testing.T) {
	for _, cases := range []map[string]string{heightCases, timeCases, kindCases, exportCases} {
		for props, want := range cases {
			expectRules(t, feature("{"+props+"}", triangle), want)
		}
	}
}

func layered(layers ...string) string {
	for i, layer := range layers {
		layers[i] = `{"layer":{` + layer + `},` + squareAt(9)[1:]
	}
	return `{"type":"GeometryCollection","geometries":[` + strings.Join(layers, ",") + `]}`
}

func TestEachVolumeHasItsOwnHeights(t *testing.T) {
	expectRules(t, feature(`{"type":"USPACE","upper":"9 m AGL"}`, layered(`"upper":50,"upperReference":"AGL"`, `"lower":500,"lowerReference":"AMSL","uom":"ft"`)),
		"USPACE; up to 50 m AGL", "USPACE; from 152 m AMSL")
	for props, want := range map[string]string{
		`"uom":"ft"`:             "91 m AGL to 305 m AGL",
		`"unit":"Police"`:        "300 m AGL to 1000 m AGL",
		`"unit":"ft"`:            "91 m AGL to 1000 m AGL!also",
		`"uom":"ft","upper":500`: "91 m AGL to 1000 m AGL!also",
	} {
		expectRules(t, feature("{"+props+"}", layered(`"lower":300,"upper":1000,"reference":"AGL"`)), want)
	}
	expectRules(t, feature(`{}`, layered(`"lower_agl":300,"uomDistVer":"ft"`, `"lower":300,"unitOfMeasure":"ft"`)), "from 91 m AGL", "!no unit")
	volume := `{"lowerLimit":50,"lowerVerticalReference":"AGL",%s"horizontalProjection":` + triangle + `}`
	expectRules(t, `{"restriction":"PROHIBITED","applicability":[{"startDateTime":"2027-03-01T00:00Z"}],"geometry":[`+fmt.Sprintf(volume+","+volume, `"uomDimensions":"FT",`, "")+`]}`,
		"PROHIBITED; from 15 m AGL; from 2027-03-01T00:00:00Z", "PROHIBITED; from 2027-03-01T00:00:00Z!no unit")
}

func openAirWith(records string) string { return records + "\nAN A\nV X=52:36 N 9:18 E\nDC 1\n" }

func TestOpenAirRules(t *testing.T) {
	for records, want := range map[string]string{
		"AC D\nAL 1000ft AGL * remark\nAH FL95":                   "CONTROLLED; 305 m AGL to FL95",
		"AC UNC\nAY Q\nAL GND\nAH 2000FT SFC":                     "DANGER; up to 610 m AGL",
		"AC P\nAY CTR\nAL 500m MSL\nAL GND":                       "PROHIBITED!also",
		"AC W\nAL 1000 AGL\nAH 2500 MSL":                          "305 m AGL to 2500 m AMSL!metres",
		"AC W\nAL 3500ALT\nAH 65":                                 "from 1067 m AMSL!no unit",
		"AC W\nAL 2500 MSL\nAH 1000 MSL":                          "!not above",
		"AC W\nAA NONE/2027-03-05T24:00Z":                         "until 2027-03-06T00:00:00Z",
		"AC R\nAA 2027-03-01T22:00Z/2027-03-02T04:00Z\nAA NONE":   "RESTRICTED!NOTAM",
		"AC R\nAA 2027-03-01T22:00Z/2027-03-02T04:00Z\nAA Sunday": "RESTRICTED!Sunday",
		"AC R\nAA 2027-03-01T22:00Z/PT2H":                         "RESTRICTED; from 2027-03-01T22:00:00Z!PT2H",
	} {
		expectRules(t, openAirWith(records), want)
	}
}

func TestKMLRules(t *testing.T) {
	placemark := `<Placemark>%s<LinearRing><coordinates>9,52 9.1,52 9,52.1</coordinates></LinearRing></Placemark>`
	expectRules(t, `<kml><Folder><TimeSpan><end>2027-03-01T00:00:00Z</end></TimeSpan>`+fmt.Sprintf(placemark+placemark+`</Folder>`+placemark+`</kml>`,
		`<ExtendedData><Data name="lower"><value>FL95</value></Data></ExtendedData>`, `<TimeSpan><begin>2028-01-01T00:00:00Z</begin></TimeSpan>`, ""),
		"from FL95; until 2027-03-01T00:00:00Z", "from 2028-01-01T00:00:00Z", "")
}

const (
	mondaySheet = `<a:timeReference>UTC+2</a:timeReference><a:day>MON</a:day><a:startTime>08:00</a:startTime><a:endTime>16:00</a:endTime><a:excluded>NO</a:excluded>`
	aixmLimits  = `<a:upperLimit uom="FL">95</a:upperLimit><a:upperLimitReference>STD</a:upperLimitReference><a:lowerLimit uom="FT">500</a:lowerLimit><a:lowerLimitReference>SFC</a:lowerLimitReference>`
)

func activationOf(status, sheet string) string {
	return `<a:activation><a:AirspaceActivation><a:timeInterval><a:Timesheet>` + sheet + `</a:Timesheet></a:timeInterval><a:status>` + status + `</a:status></a:AirspaceActivation></a:activation>`
}

func aixmWith(fields, limits string) string {
	return aixmStart + strings.Replace(airspaceOf("A", limits+surfaceOf("", curveOf(arcOf("52.6 9.3", 0, 180)))), "<a:name>", fields+"<a:name>", 1) + aixmEnd
}

func TestAIXMRules(t *testing.T) {
	monday := activationOf("ACTIVE", mondaySheet)
	for fields, want := range map[string]string{
		"<a:type>D</a:type>" + monday + activationOf("INACTIVE", "<a:day>HOL</a:day>"):                                                                                    "DANGER; MON 08:00 to 16:00 UTC+02:00",
		activationOf("ACTIVE", mondaySheet+"<a:daylightSavingAdjust>YES</a:daylightSavingAdjust>"):                                                                        "MON 07:00 to 16:00 UTC+02:00!summer",
		activationOf("ACTIVE", "<a:timeReference>UTC</a:timeReference><a:day>ANY</a:day><a:startEvent>SR</a:startEvent><a:endTime>12:00</a:endTime>"):                     "sunrise to 12:00 UTC",
		activationOf("ACTIVE", mondaySheet+"<a:dayTil>FRI</a:dayTil>"):                                                                                                    "!dayTil",
		activationOf("ACTIVE", strings.Replace(mondaySheet, "NO", "YES", 1)):                                                                                              "!excluded",
		activationOf("ACTIVE", strings.Replace(mondaySheet, "UTC+2", "", 1)):                                                                                              "!timeReference",
		activationOf("INACTIVE", mondaySheet):                                                                                                                             "!INACTIVE",
		monday + activationOf("AVBL_FOR_ACTIVATION", mondaySheet):                                                                                                         "!AVBL",
		monday + "<a:interpretation>TEMPDELTA</a:interpretation>":                                                                                                         "!time slices",
		monday + "<a:annotation><a:Note><a:translatedNote><a:LinguisticNote><a:note>Else by NOTAM</a:note></a:LinguisticNote></a:translatedNote></a:Note></a:annotation>": "!Else by NOTAM",
	} {
		expectRules(t, aixmWith(fields, ""), want)
	}
	expectRules(t, aixmWith("", `<a:lowerLimit uom="FT">GND</a:lowerLimit><a:upperLimit uom="FT">UNL</a:upperLimit>`), "")
	expectRules(t, aixmWith("", aixmLimits+`<a:maximumLimit uom="M">4500</a:maximumLimit><a:maximumLimitReference>SFC</a:maximumLimitReference>`), "152 m AGL to 4500 m AGL!also")
	expectRules(t, aixmWith("", `<a:upperLimit nilReason="unknown"/><a:maximumLimit uom="FT">200</a:maximumLimit><a:minimumLimit uom="FT">100</a:minimumLimit>`), "!without upperLimit")
	for dependency, want := range map[string]string{"FULL_GEOMETRY": "152 m AGL to FL95", "HORZ_PROJECTION": ""} {
		borrower := airspaceOf("B", `<a:contributorAirspace><a:AirspaceVolumeDependency><a:dependency>`+dependency+`</a:dependency><a:theAirspace xlink:href="#A"/></a:AirspaceVolumeDependency></a:contributorAirspace>`)
		expectRules(t, strings.Replace(aixmWith(monday, aixmLimits), aixmEnd, borrower+aixmEnd, 1), "152 m AGL to FL95; MON 08:00 to 16:00 UTC+02:00", want)
	}
}

// A schedule holds whenever a clock that it may go by is within it, and with an offset, hardly longer.
func TestHoursCoverEveryReading(t *testing.T) {
	random, monday := rand.New(rand.NewPCG(1, 2)), time.Date(2027, 3, 1, 0, 0, 0, 0, time.UTC)
	for range 500 {
		zone, layout := time.FixedZone("", 900*(random.IntN(105)-48)), []string{"15:04:05Z07:00", time.TimeOnly}[random.IntN(2)]
		opens := monday.Add(time.Duration(random.IntN(7*86400)) * time.Second).In(zone)
		closes := opens.Add(time.Duration(1+random.IntN(86400)) * time.Second)
		props := scheduleOf(opens.Format(`"Mon"`), opens.Format(layout), closes.Format(layout))
		rules := mustRead(t, feature("{"+props+"}", triangle)).Index.Rules(0)
		holds := func(at time.Time) bool { return rules.InForce(at, at, geofence.Point{}) }
		const slack = 2 * time.Minute
		if !holds(opens) || !holds(closes) || !holds(opens.Add(closes.Sub(opens)/2)) || layout != time.TimeOnly && (holds(opens.Add(-slack)) || holds(closes.Add(slack))) {
			t.Fatalf("%s in %s gives %s", props, opens.Format("Z07:00"), rules)
		}
	}
}

func TestTooManyRulesAreWidened(t *testing.T) {
	periodsOf := func(n int) string {
		periods := make([]string, n)
		for i := range periods {
			start := time.Date(2027, 1, 1+i, 0, 0, 0, 0, time.UTC)
			periods[i] = fmt.Sprintf(`{"startDateTime":%q,"endDateTime":%q}`, start.Format(time.RFC3339), start.Add(time.Hour).Format(time.RFC3339))
		}
		return `{"type":"DANGER","applicability":[` + strings.Join(periods, ",") + `]}`
	}
	expectRules(t, feature(periodsOf(maxZoneWindows+1), triangle), "DANGER; from 2027-01-01T00:00:00Z until 2027-05-09T01:00:00Z!too many periods")
	expectRules(t, feature(periodsOf(maxPeriods+1), triangle), "DANGER!too many periods")

	layers := make([]string, maxRulesBytes/32/maxZoneWindows)
	for i := range layers {
		layers[i] = fmt.Sprintf(`"lower":%d,"lowerReference":"AGL"`, i+1)
	}
	index := mustRead(t, feature(periodsOf(maxZoneWindows), layered(layers...))).Index
	if first, last := index.Rules(0), index.Rules(index.Len()-1); len(first.Times) != maxZoneWindows || !strings.HasPrefix(last.String(), "DANGER; in doubt: the file has too many") {
		t.Errorf("the first has %d windows, and the last is %.200s", len(first.Times), last)
	}
}

func TestVolumesAreCutByTheirRules(t *testing.T) {
	low, high := `"upper":50,"upperReference":"AGL"`, `"lower":50.1,"lowerReference":"AGL","upper":300`
	piecesOf := func(props string, layers ...string) map[string]geofence.Zone {
		return piecesByID(t, mustImport(t, feature(`{"name":"A"`+props+`}`, layered(layers...)), usualOptions))
	}
	plain, alike := piecesOf("", "", ""), piecesOf("", low, low)
	if len(plain) != 1 || len(alike) != 1 || !slices.Equal(plain["A#1"].Ring, alike["A#1"].Ring) || alike["A#1"].Rules.String() != "up to 50 m AGL" {
		t.Errorf("with no rules %v, with equal ones %v", plain, alike)
	}
	times := `,"valid_from":"2031-01-01",` + `"schedule":[{"day":["MON"],"startTime":"08:00","endTime":"16:00"},{"startEvent":"SS","endTime":"02:00-03:30"}]`
	stacked := piecesOf(times, low, high)
	if len(stacked) != 2 || stacked["A#1"].Rules.Equal(stacked["A#2"].Rules) || !reflect.DeepEqual(stacked, piecesOf(times, high, low)) {
		t.Fatalf("stacked: %v", stacked)
	}
	var file bytes.Buffer
	if err := WriteGeoJSON(&file, slices.Values([]geofence.Zone{stacked["A#1"], stacked["A#2"]})); err != nil {
		t.Fatal(err)
	}
	again := mustImport(t, file.String(), usualOptions)
	if !reflect.DeepEqual(piecesByID(t, again), stacked) || len(again.Notes) != 2 {
		t.Errorf("%s came back as %+v", &file, again)
	}
}
