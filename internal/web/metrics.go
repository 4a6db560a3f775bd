package web

import (
	"cmp"
	"math"
	"net/http"
	"slices"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"skyagent/internal/guard"
	"skyagent/internal/status"
	"skyagent/internal/status/health"
	"skyagent/internal/vehicle"
)

// statusCollector reads every metric from one Status. No label holds a zone's
// name or a position.
type statusCollector struct{ backend Backend }

// Describe says nothing, which lets metrics that are not yet known be left out.
func (statusCollector) Describe(chan<- *prometheus.Desc) {}

func (c statusCollector) Collect(out chan<- prometheus.Metric) {
	s := c.backend.Status()
	emit := func(kind prometheus.ValueType, name, help string, value float64, labels prometheus.Labels) {
		if labels == nil {
			labels = prometheus.Labels{}
		}
		labels["serial"] = s.Serial
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc("skyagent_"+name, help, nil, labels), kind, value)
	}
	gauge := func(name, help string, value float64) { emit(prometheus.GaugeValue, name, help, value, nil) }
	counter := func(name, help string, value float64) { emit(prometheus.CounterValue, name, help, value, nil) }

	emit(prometheus.GaugeValue, "info", "Always 1.", 1, prometheus.Labels{"version": s.Version, "cluster": s.Cluster, "action": s.Action})
	for _, level := range []guard.Level{guard.Unknown, guard.Clear, guard.Warning, guard.Breach} {
		emit(prometheus.GaugeValue, "state", "1 for the present state.", one(s.State == level), prometheus.Labels{"state": string(level)})
	}
	for _, state := range []guard.Level{status.None, guard.Unknown, guard.Clear, guard.Warning, guard.Breach} {
		emit(prometheus.GaugeValue, "mission", "1 for the present state of the mission on board.", one(s.Mission.State == state), prometheus.Labels{"state": string(state)})
		emit(prometheus.GaugeValue, "way_home", "1 for the present state of the way home.", one(s.WayHome.State == state), prometheus.Labels{"state": string(state)})
	}
	for _, state := range guard.ProtectionStates {
		emit(prometheus.GaugeValue, "protection", "1 for the present state of protection.", one(s.Protection.State == state), prometheus.Labels{"state": string(state)})
	}
	for _, kind := range health.Kinds {
		stands := slices.ContainsFunc(s.Health, func(p health.Problem) bool { return p.Code == kind.Code })
		emit(prometheus.GaugeValue, "problem", "1 while a health problem stands.", one(stands), prometheus.Labels{"code": string(kind.Code), "severity": string(kind.Severity)})
	}
	gauge("armed", "1 while the vehicle is armed.", one(s.Vehicle.Armed))
	gauge("position_rate_hertz", "Positions received each second.", s.Vehicle.PositionHz)
	height := cmp.Or(s.Height, &status.Height{Source: vehicle.ByNothing})
	for _, source := range []vehicle.GroundSource{vehicle.ByTerrain, vehicle.ByReport, vehicle.ByHome, vehicle.ByWheels, vehicle.ByNothing} {
		emit(prometheus.GaugeValue, "height_source", "1 for the source of the height above the ground.", one(height.Source == source), prometheus.Labels{"source": string(source)})
	}
	endless := math.Inf(1)
	for i, metres := range cmp.Or(height.AboveGround, &[2]float64{-endless, endless}) {
		emit(prometheus.GaugeValue, "height_above_ground_meters", "The least and the most that it may be.", metres, prometheus.Labels{"bound": []string{"low", "high"}[i]})
	}
	gauge("headroom_meters", "Up to the floor overhead, or infinite.", *cmp.Or(s.HeadroomM, &endless))
	gauge("over_ceiling_meters", "Down to the ceiling below, or infinite.", *cmp.Or(s.OverCeilingM, &endless))
	gauge("upcoming_zone_seconds", "Until a zone here or on the course begins, or infinite.", cmp.Or(s.Upcoming, &status.Upcoming{Seconds: endless}).Seconds)
	gauge("zone_in_doubt", "1 while doubt keeps the zone in question in force.", one(s.Doubt != ""))
	gauge("zones", "Polygons known.", float64(s.Zones.Count))
	gauge("zones_rejected", "Zone accounts that are unusable.", float64(s.Zones.Rejected))
	if len(s.Sources) > 0 && s.Sources[0].Path == "" && s.Zones.AgeS != nil { // the chain comes first
		gauge("zones_age_seconds", "Time since the chain last agreed with the cache.", float64(*s.Zones.AgeS))
	}
	gauge("logs_pending", "Logs stored and not yet final.", float64(s.Logs.Pending))
	if s.Wallet != nil && s.Wallet.Lamports != nil {
		gauge("balance_lamports", "The drone's balance.", float64(*s.Wallet.Lamports))
	}
	counter("logs_confirmed_total", "Logs finalized on chain.", float64(s.Logs.Confirmed))
	counter("spent_lamports_total", "Rent and fees paid.", float64(s.Logs.Spent))
	counter("breaches_total", "Zone entries since the agent started.", float64(s.Breaches))
	counter("commands_total", "Holds, returns and landings commanded since the agent started.", float64(s.Commands))
}

func one(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}

func metrics(backend Backend) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(statusCollector{backend}, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
}

// healthz fails while any critical problem stands.
func healthz(backend Backend) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		problems := backend.Status().Health
		ok := !slices.ContainsFunc(problems, func(p health.Problem) bool { return p.Severity == health.Critical })
		status := http.StatusOK
		if !ok {
			status = http.StatusServiceUnavailable
		}
		WriteJSON(w, status, map[string]any{"ok": ok, "health": problems})
	}
}
