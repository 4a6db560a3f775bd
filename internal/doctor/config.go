package doctor

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"skyagent/internal/config"
	"skyagent/internal/local"
	"skyagent/internal/status/health"
)

// LoadConfig gives the settings to examine. If the file is rejected, it says why, and gives the last good ones or nil.
func LoadConfig(path string) (cfg *config.Config, rejected error) {
	cfg, err := config.Load(path)
	if errors.Is(err, fs.ErrPermission) {
		return nil, err
	} else if err != nil {
		return config.LastGood(path), err
	}
	// A missing key is for the key's check to tell, unless the edit has also led away from the daemon.
	if err := cfg.CheckKeys(); err != nil {
		if old := config.LastRun(path); old != nil && (old.StateDir != cfg.StateDir || old.Serial != cfg.Serial) {
			return config.LastGood(path), err
		}
	}
	return cfg, nil
}

func (e *exam) checkConfig(place string) Check {
	if e.Rejected != nil {
		return judgeConfig(e.Rejected)
	}
	path, service := e.Config.File, e.Host.Service
	switch barrier := service.barrier(path, mayRead); barrier {
	case "":
		return pass("config", "%s %s", e.Config.Serial, place)
	case path:
		return fail("config", fmt.Sprintf("Run `sudo chown root:%s %s && sudo chmod 640 %[2]s`.", service.Name, health.Quote(path)), "%s may not read %s", service.Name, path)
	default:
		return fail("config", service.openWay(barrier, e.Config.StateDir), "%s cannot reach %s", service.Name, path)
	}
}

func judgeConfig(err error) Check {
	fix := "Do what the message says."
	switch fault, ok := errors.AsType[*config.Error](err); {
	case errors.Is(err, fs.ErrPermission):
		fix = sudoFix
	case ok && fault.Line > 0:
		fix = fmt.Sprintf("Edit line %d of %s: %s", fault.Line, fault.File, fault.Message)
	case ok && fault.Key != "":
		fix = fmt.Sprintf("Mend %s: %s", fault.Key, fault.Message)
	}
	return fail("config", fix, "%v", err)
}

// BadConfig is the report when no settings could be had. The file at path may still lead to a daemon, or to its last failure.
func BadConfig(ctx context.Context, path string, err error) Report {
	r := Report{Checks: []Check{judgeConfig(err)}}
	for _, name := range allChecks {
		r.Checks = append(r.Checks, skip(name, "config"))
	}
	if path == "" {
		return r
	}
	ctx, cancel := context.WithTimeout(ctx, daemonTime)
	defer cancel()
	if drone, _, err := local.OpenFile(ctx, path, "", nil); err == nil {
		if s, err := drone.Status(ctx); err == nil {
			r.addStatus(&s)
		}
	}
	return r
}
