package main

import (
	"errors"
	"fmt"
	"io/fs"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/spf13/cobra"

	"skyagent/internal/config"
	"skyagent/internal/files/missionfile"
	"skyagent/internal/files/terrain"
	"skyagent/internal/geofence"
	"skyagent/internal/preflight"
	"skyagent/internal/route"
	"skyagent/internal/vehicle"
)

func preflightFlight(cmd *cobra.Command, args []string, cfg *config.Config) (way preflight.Flight, err error) {
	heightM, err := metresFlag(cmd, "height")
	if err != nil {
		return way, err
	}
	returnM, err := metresFlag(cmd, "return-height")
	if err != nil {
		return way, err
	}
	if when := cmd.Flag("when"); !when.Changed {
		way.When = preflight.Now()
	} else if way.When, err = parseWhen(when.Value.String()); err != nil {
		return way, usageErrorf("--when: %w", err)
	}
	if way.Route, err = preflightRoute(cmd, args, cfg, returnM); err != nil {
		return way, err
	}
	if heightM != nil {
		way.Route = way.AtHeight(*heightM)
	}
	if dir := cfg.Geofence.TerrainDir; dir != "" {
		if way.Terrain, err = terrain.Open(dir); err != nil {
			way.Terrain, way.Notes = nil, append(way.Notes, fmt.Sprintf("No terrain was used: %v.", err))
		}
	}
	return way, nil
}

// metresFlag is nil if the flag was not given.
func metresFlag(cmd *cobra.Command, name string) (*float64, error) {
	const highestM = 100_000
	flag := cmd.Flag(name)
	if !flag.Changed {
		return nil, nil
	}
	metres, err := strconv.ParseFloat(strings.TrimSpace(strings.TrimSuffix(flag.Value.String(), "m")), 64)
	if err != nil || !(metres >= 0 && metres <= highestM) {
		return nil, usageErrorf("--%s: %.40q is not a number of metres from 0 to %d, such as 30 or 45.5", name, flag.Value, highestM)
	}
	return &metres, nil
}

func parseWhen(text string) (time.Time, error) {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00"} {
		if when, err := time.Parse(layout, strings.Replace(strings.ToUpper(strings.TrimSpace(text)), " ", "T", 1)); err == nil && when.Year() > 1970 && when.Year() < 9000 {
			return when, nil
		}
	}
	return time.Time{}, fmt.Errorf("%.40q is not a date and time after 1970 with its offset, as in 2027-03-01T12:00:00Z or 2027-03-01T14:00:00+02:00", text)
}

func preflightRoute(cmd *cobra.Command, args []string, cfg *config.Config, returnM *float64) (route.Route, error) {
	errNoReturn := usageErrorf("--return-height is for a mission: give a point or a drawn path its --height")
	craft, kind := route.Craft{LoiterRadiusM: cfg.Geofence.LoiterRadiusM}, cmd.Flag("vehicle")
	kinds := map[string]vehicle.Kinds{"copter": vehicle.Rotors, "plane": vehicle.Wings, "vtol": vehicle.Rotors | vehicle.Wings}
	if craft.Kinds = kinds[strings.ToLower(kind.Value.String())]; kind.Changed && craft.Kinds == 0 {
		return route.Route{}, usageErrorf("--vehicle: %.40q is not copter, plane or vtol", kind.Value)
	}
	errNoTurns := usageErrorf("--vehicle is for a mission: a point or a drawn path is checked as it stands")
	if len(args) == 0 {
		if kind.Changed {
			return route.Route{}, errNoTurns
		}
		if returnM != nil {
			return route.Route{}, errNoReturn
		}
		point, err := parseLatLng(cmd.Flag("at").Value.String())
		if err != nil {
			return route.Route{}, usageErrorf("--at: %w", err)
		}
		return route.At(point), nil
	}
	mission, err := missionfile.Read(args[0])
	if point, notPoint := parseLatLng(args[0]); errors.Is(err, fs.ErrNotExist) && notPoint == nil {
		return route.Route{}, usageErrorf("%s is no file: to check a point, write --at=%v,%v", args[0], point.Lat, point.Lng)
	} else if err != nil {
		return route.Route{}, err
	}
	if kind.Changed && len(mission.Paths) > 0 {
		return route.Route{}, errNoTurns
	}
	if returnM != nil && len(mission.Paths) > 0 {
		return route.Route{}, errNoReturn
	} else if returnM != nil {
		mission.ReturnM = max(*returnM, 1) // 0 would be the default
	}
	way, err := mission.Route(craft)
	if err != nil {
		return way, fmt.Errorf("%s: %w", args[0], err)
	}
	return way, nil
}

func parseLatLng(text string) (geofence.Point, error) {
	fields := strings.FieldsFunc(strings.ReplaceAll(text, "\u2212", "-"), func(r rune) bool { return r == ',' || r == ';' || unicode.IsSpace(r) })
	if len(fields) > 2 && strings.Count(text, ",") > 1 && !strings.Contains(text, ".") {
		return geofence.Point{}, fmt.Errorf("%q seems to have decimal commas: write points, as in 45.5,-73.56", text)
	}
	if len(fields) == 2 {
		lat, latErr := strconv.ParseFloat(fields[0], 64)
		lng, lngErr := strconv.ParseFloat(fields[1], 64)
		if point := (geofence.Point{Lat: lat, Lng: lng}); latErr == nil && lngErr == nil {
			return point, route.CheckPoint(point)
		}
	}
	return geofence.Point{}, fmt.Errorf("%q is not a latitude and a longitude in decimal degrees, as in 45.5,-73.56", text)
}
