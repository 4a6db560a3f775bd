package doctor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"skyagent/internal/config"
	"skyagent/internal/local"
	"skyagent/internal/platform/words"
	"skyagent/internal/status"
	"skyagent/internal/status/health"
)

// checkZones gives the check of the cache, one of each file, and that of the coverage where the aircraft stands.
func (e *exam) checkZones(ctx context.Context, daemon daemonAnswer, awaitLink func() sighting) []Check {
	s, err := e.zoneStatus(ctx, daemon, awaitLink)
	if errors.Is(err, fs.ErrPermission) {
		return []Check{fail("cache", sudoFix, "%v", err), skip("coverage", "cache")}
	} else if err != nil {
		return []Check{fail("cache", "Mend what the message names; `skyagent status` may say more.", "the zones cannot be read: %v", err), skip("coverage", "cache")}
	}
	e.known.Store(&s)
	checks := []Check{e.judgeCache(&s)}
	for _, source := range s.Sources {
		if source.Path != "" {
			checks = append(checks, e.judgeFile(fmt.Sprint("file_", len(checks)), source))
		}
	}
	return append(checks, judgeCoverage(&s))
}

func (e *exam) zoneStatus(ctx context.Context, daemon daemonAnswer, awaitLink func() sighting) (status.Status, error) {
	if daemon.hung {
		return status.Status{}, errors.New("the daemon does not answer")
	}
	if daemon.client != nil {
		awaitLink() // a daemon that has just started has no position yet
		return daemon.client.Status(ctx)
	}
	folder := &local.Folder{Config: e.Config, Clock: e.clock}
	_ = folder.LoadZones(ctx) // beside the wait; Status gives any error
	seen := awaitLink()       // after a reboot, its GPS time may be the only way to know the age
	if seen.trusted {
		folder.At = &seen.at
	}
	return folder.Status(ctx)
}

func (e *exam) judgeCache(s *status.Status) Check {
	const sync = "Connect to the network and run `skyagent zones sync`."
	zones, age := s.Zones, "of unknown age"
	count := words.Count(zones.Count, "zone")
	if zones.AgeS != nil {
		age = fmt.Sprint("checked ", time.Duration(*zones.AgeS)*time.Second, " ago")
	}
	if check, failed := failOn("cache", s.Health, health.WrongCluster, health.CacheUnsaved, health.SourceUnsaved, health.ZonesLagging); failed {
		return check
	}
	_, unsynced := failOn("cache", s.Health, health.ZonesUnsynced)
	_, stale := failOn("cache", s.Health, health.ZonesStale)
	switch {
	case unsynced:
		return fail("cache", sync, "no zones have been synced, so nowhere can be called clear")
	case stale:
		return fail("cache", sync, "%s, %s; chain.stale_after is %s", count, age, e.Config.Chain.StaleAfter)
	case !e.Config.Zones.Chain:
		return pass("cache", "%s, from files alone", count)
	case zones.Count == 0:
		return pass("cache", "no zones, %s: be sure of chain.cluster and chain.program_id", age)
	}
	return pass("cache", "%s, %d rejected, %s", count, zones.Rejected, age)
}

func (e *exam) judgeFile(name string, source status.Source) Check {
	if service := e.Host.Service; service != nil && (config.HiddenFromService(source.Path) || service.barrier(source.Path, mayRead) != "") {
		return fail(name, "Copy it to "+config.SystemDir+", readable by all, and give that path in [[zones.files]].", "the service cannot read %s", source.Path)
	}
	switch {
	case !source.OK:
		return fail(name, "Mend or replace the file.", "%s, of which %s in force: %s", source.Name, words.Count(source.Zones, "zone is", "zones are"), cmp.Or(source.Problem, "it is still being read"))
	case source.Unread > 0:
		return pass(name, "%s: %s; near its unread parts (%d) the state is unknown", source.Name, words.Count(source.Zones, "zone"), source.Unread)
	}
	return pass(name, "%s: %s", source.Name, words.Count(source.Zones, "zone"))
}

func judgeCoverage(s *status.Status) Check {
	switch check, failed := failOn("coverage", s.Health, health.NotCovered); {
	case !s.Zones.Synced:
		return skip("coverage", "a source of zones")
	case failed:
		return check
	case s.Position == nil:
		return skip("coverage", "fix")
	case s.Nearest == nil:
		return pass("coverage", "there is no zone at all, and zones.coverage_km is 0")
	}
	return pass("coverage", "the nearest zone is %s", s.Nearest)
}
