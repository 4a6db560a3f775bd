package main

import (
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"

	"github.com/spf13/cobra"
)

// colour is an ANSI code. It only ever stresses a word that says the same.
type colour string

const (
	green  colour = "32"
	yellow colour = "33"
	cyan   colour = "36"
	red    colour = "1;31"
)

func (c colour) paint(word string) string { return "\x1b[" + string(c) + "m" + word + "\x1b[0m" }

func takesColour(out io.Writer) bool { return takesEscapes(out) && os.Getenv("NO_COLOR") == "" }

// highlight paints the words that follow a pattern at the start of a line. A stranger's text
// starts no line and holds no line end, so it cannot earn a colour.
type highlight struct {
	after string
	words map[colour]string
}

var (
	stateColours    = map[colour]string{green: "clear", yellow: "warning|unknown", red: "breach"}
	severityColours = map[colour]string{cyan: "info", yellow: "warning", red: "critical"}
)

var highlights = map[string][]highlight{
	"status": {
		{"(?:State|Mission|Way home) +", stateColours},
		{"", severityColours},
		{"Protects +", map[colour]string{green: "ready", yellow: "holding|yielded", red: "failed"}},
		{" {10}", map[colour]string{red: "NOT HELD"}},
	},
	"doctor": {
		{"", map[colour]string{green: `ok|All \d+ checks passed`, cyan: "note", yellow: "warn", red: "FAIL"}},
		{`Of \d+ checks, `, map[colour]string{red: `[1-9]\d* failed`}},
	},
	"zones check": {{"State: ", stateColours}, {"", map[colour]string{red: "Conflict"}}},
	"replay":      {{` *[\d.]+ s  `, stateColours}, {"", map[colour]string{yellow: "Not known to be clear|No position could be trusted"}}},
	"verify": {
		{"Record +", map[colour]string{green: "whole", yellow: "incomplete", red: "altered|none"}},
		{"Chain +", map[colour]string{green: "anchored", yellow: "not yet anchored|history unavailable"}},
		{"", map[colour]string{yellow: "Gap|Doubt|Unjudged", red: "FAILED|Breach"}},
	},
}

// coloured paints a command's finished text, so that its columns stay where they are.
func coloured(cmd *cobra.Command, text string) string {
	if !takesColour(cmd.OutOrStdout()) {
		return text
	}
	if commandName(cmd) == "fleet status" {
		return colourFleet(text)
	}
	return paintAll(text, highlights[commandName(cmd)]...)
}

func paintAll(text string, all ...highlight) string {
	for _, h := range all {
		for colour, words := range h.words {
			pattern := regexp.MustCompile(`(?im)^(` + h.after + `)(` + words + `)\b`)
			text = pattern.ReplaceAllString(text, "${1}"+colour.paint("${2}"))
		}
	}
	return text
}

// colourFleet goes by the table's columns, since its rows start with a stranger's text.
func colourFleet(text string) string {
	heading, rest, _ := strings.Cut(text, "\n")
	rows, rest, found := strings.Cut(rest, "\n\n")
	if !found {
		return text
	}
	for _, column := range []highlight{{"PROBLEMS", map[colour]string{red: `\w.*`}}, {"NOW", stateColours}} { // from the right, as paint takes room
		if at := strings.Index(heading, column.after); at >= 0 && at <= 1000 { // the most that a pattern can count
			rows = paintAll(rows, highlight{fmt.Sprintf(".{%d}", at), column.words})
		}
	}
	return heading + "\n" + rows + "\n\n" + rest
}
