package geofence

import "testing"

func TestGroundRangeHoldsTheExtremes(t *testing.T) {
	for name, place := range map[string]struct{ lat, lng, metres float64 }{
		"Everest": {27.98, 86.88, 8848}, "Dead Sea": {31.52, 35.47, -430}, "Elbrus": {43.36, 42.44, 5642}, "Mont Blanc": {45.83, 6.87, 4808},
		"Galdhøpiggen": {61.64, 8.31, 2469}, "Gerlach": {49.16, 20.13, 2655}, "Sněžka": {50.74, 15.74, 1603}, "Zugspitze": {47.42, 10.99, 2962},
		"Ben Nevis": {56.8, -5, 1345}, "Halti": {69.31, 21.27, 1324}, "Botrange": {50.5, 6.09, 694}, "Vaalserberg": {50.75, 6.02, 322},
		"Munamägi": {57.71, 27.06, 318}, "Dzyarzhynskaya": {53.85, 27.07, 345}, "Hambach": {50.91, 6.5, -299}, "Zuidplas": {51.98, 4.64, -7},
		"Whitney": {36.58, -118.29, 4421}, "Death Valley": {36.24, -116.83, -86}, "Mitchell": {35.76, -82.27, 2037}, "Eagle": {47.9, -90.56, 701},
		"Kosciuszko": {-36.46, 148.26, 2228}, "Lake Eyre": {-28.45, 137.28, -16},
	} {
		if got := GroundRange(Point{place.lat, place.lng}); place.metres < got.Low || place.metres > got.High {
			t.Errorf("%s is at %g m, outside %+v", name, place.metres, got)
		}
	}
	// The mountains of Norway lie between these two lowlands.
	if got := GroundRange(Point{52, 5}, Point{64, 22}); got.High < 2469 || got.High > 2500 {
		t.Errorf("got %+v", got)
	}
}
