package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"skyagent/internal/local"
	"skyagent/internal/platform/words"
	"skyagent/internal/status"
)

func addWatchFlag(cmd *cobra.Command) {
	watch := cmd.Flags().BoolP("watch", "w", false, "keep showing it until interrupted: in place on a terminal, else at each change; with --json, one object a line")
	once := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *watch {
			return watchStatus(cmd)
		}
		return once(cmd, args)
	}
}

func watchStatus(cmd *cobra.Command) error {
	show := printChanges(cmd)
	if !wantsJSON(cmd) && takesEscapes(cmd.OutOrStdout()) {
		screen := &statusScreen{cmd: cmd}
		defer screen.close()
		show = screen.draw
	}
	return local.Watch(cmd.Context(), func(ctx context.Context) (local.Drone, error) {
		path, err := configPath(cmd)
		if err != nil {
			return nil, err
		}
		drone, _, err := local.OpenFile(ctx, path, buildVersion(), nil)
		return drone, err
	}, show)
}

// printChanges prints each status that differs from the last by more than its ages.
func printChanges(cmd *cobra.Command) func(status.Status) error {
	var last string
	render := func(s status.Status) (string, error) {
		if !wantsJSON(cmd) {
			return describeWatched(s), nil
		}
		encoded, err := json.Marshal(s)
		return string(words.EscapeJSON(encoded)), err
	}
	return func(s status.Status) error {
		gist, err := render(ageless(s))
		if err != nil || gist == last {
			return err
		}
		last = gist
		text, err := render(s)
		if err != nil {
			return err
		}
		if !wantsJSON(cmd) {
			text = fmt.Sprintf("%-*s %s\n%s", statusLabelWidth, "Time", time.Now().Format(time.RFC3339), text)
		}
		_, err = io.WriteString(cmd.OutOrStdout(), text+"\n")
		return err
	}
}

func ageless(s status.Status) status.Status {
	s.Zones.AgeS, s.Sources = nil, slices.Clone(s.Sources)
	for i := range s.Sources {
		s.Sources[i].AgeS = nil
	}
	return s
}

// describeWatched leaves out the details when nothing could be read, as their zeros would be untrue.
func describeWatched(s status.Status) string {
	if !s.Running && s.Sources == nil {
		return describeState(s) + describeProblems(s)
	}
	return describeStatus(s)
}
