package zonefile

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/geofence"
)

func TestAnImportKeepsHeightsAndTimesThatNothingReplaces(t *testing.T) {
	const (
		lower  = `{"ceiling":{"m":100,"datum":"AGL"}}`
		upper  = `{"floor":{"m":100,"datum":"AGL"}}`
		high   = `{"floor":{"m":900,"datum":"AGL"}}`
		brief  = `{"times":[{"start":"2097-06-01T00:00:00Z","end":"2097-06-02T00:00:00Z"}]}`
		over   = `{"times":[{"end":"2001-06-02T00:00:00Z"}]}`
		free   = `{"kind":"NO_RESTRICTION"}`
		danger = `{"kind":"DANGER"}`
		always = `{}`
	)
	var days []string
	for day := range 28 {
		days = append(days, fmt.Sprintf(`{"start":"2097-06-%02dT08:00:00Z","end":"2097-06-%02[1]dT09:00:00Z"}`, day+1))
	}
	tooLong := `{"times":[` + strings.Join(days, ",") + `]}`
	layer := func(props, rules string) string {
		return feature(`{`+props+`,"rules":`+rules+`}`, polygonOf(squareOf(0, 500)))
	}
	const s, a, b, row, otherRow = `"name":"S"`, `"name":"S","identifier":"A"`, `"name":"S","identifier":"B"`, `"fid":7,"naam":"N"`, `"fid":8,"naam":"M"`
	unread := named("S", `{"type":"Polygon","coordinates":[[[9.3,52.6],[9.31,"x"],[9.31,52.61],[9.3,52.6]]]}`)
	cutShort := func(file string) string { return `{"exceededTransferLimit":true,` + file[1:] }
	both, rows := collection(layer(a, upper), layer(b, lower)), collection(layer(row, upper), layer(otherRow, lower))
	for name, c := range map[string]struct {
		file, where, held string
		rules, stay       []string
	}{
		"a layer is unread":             {collection(layer(s, upper), unread), "", "S", []string{lower, upper}, []string{lower}},
		"a layer is cut off":            {cutShort(collection(layer(s, upper))), "", "S", []string{lower, upper}, []string{lower}},
		"unread, under what always is":  {collection(layer(s, always), unread), "", "S", []string{lower, upper}, nil},
		"a layer has gone":              {layer(s, upper), "", "S", []string{lower, upper}, nil},
		"released, all taken":           {both, "", "S", []string{always}, nil},
		"released, one selected":        {both, "identifier=A", "S", []string{always}, []string{always}},
		"released, cut short":           {cutShort(both), "", "S", []string{always}, []string{always}},
		"released, the other alike":     {collection(layer(a, lower), layer(b, lower)), "identifier=A", "S", []string{always}, nil},
		"released, the other too high":  {collection(layer(a, lower), layer(b, high)), "", "S", []string{always}, []string{always}},
		"released, the other expired":   {collection(layer(a, lower), layer(b, over)), "", "S", []string{always}, nil},
		"released, the other no limit":  {collection(layer(a, lower), layer(b, free)), "", "S", []string{always}, nil},
		"a row id, all taken":           {rows, "", "sample-12", []string{always}, nil},
		"a row id, one selected":        {rows, "naam=N", "sample-12", []string{always}, []string{always}},
		"a row id with other rules":     {rows, "", "sample-12", []string{brief}, []string{brief}},
		"a namesake with other rules":   {both, "", "S", []string{brief, lower}, []string{brief}},
		"a site, and a brief namesake":  {layer(a, brief), "", "S@P", []string{always}, []string{always}},
		"a site, and an advisable kind": {layer(a, danger), "", "S@P", []string{always}, []string{always}},
		"a site, and a lasting one":     {layer(a, always), "", "S@P", []string{brief}, nil},
		"a site with widened times":     {layer(a, tooLong), "", "S@P", []string{tooLong}, nil},
	} {
		o := usualOptions
		o.Where = strings.Fields(c.where)
		var pieces []geofence.Zone
		for i, text := range c.rules {
			rules, _ := skychain.Fit(mustRead(t, layer(s, text)).Index.Rules(0))
			pieces = append(pieces, geofence.Zone{ID: fmt.Sprint(c.held, "#", i), Rules: rules, Ring: []geofence.Point{
				at(-530, -530), at(530, -530), at(530, 530), at(-530, 530)}})
		}
		needless := mustImport(t, c.file, o).Superseded(pieces)
		var stay []string
		for i, piece := range pieces {
			if !slices.ContainsFunc(needless, func(z geofence.Zone) bool { return z.ID == piece.ID }) {
				stay = append(stay, c.rules[i])
			}
		}
		if !slices.Equal(stay, c.stay) {
			t.Errorf("%s: %v stay, want %v", name, stay, c.stay)
		}
	}
}
