package config

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

func splitKey(key string) (table, name string) {
	dot := strings.LastIndexByte(key, '.')
	return key[:max(dot, 0)], key[dot+1:]
}

func tableNames() []string {
	var names []string
	for _, s := range Default("").settings() {
		if table, _ := splitKey(s.key); table != "" {
			names = append(names, table)
		}
	}
	return slices.Compact(names)
}

func isTableName(name string) bool { return slices.Contains(tableNames(), name) }

var bareKey = regexp.MustCompile(`^[\w.-]{1,48}$`)

// describeUnknown names a key or table that does not exist, and the likely one.
func describeUnknown(key string, isTable bool) string {
	table, name := splitKey(key)
	switch {
	case !bareKey.MatchString(key):
		return "unknown key: a key is a plain word, as in serial = \"SKY-001\""
	case isTable:
		return fmt.Sprintf("unknown table [%s]: use one of [%s]", key, strings.Join(tableNames(), "], ["))
	case isTableName(name):
		return fmt.Sprintf("%s is a table: write [%s] on a line of its own, with its keys below", name, name)
	}
	bestTable, bestName := splitKey(nearestKey(table, name))
	place := "under [" + bestTable + "]"
	if bestTable == "" {
		place = "above the first [table]"
	}
	switch {
	case bestName == "":
		return fmt.Sprintf("unknown key %s: remove it, or see skyagent.example.toml for every key", key)
	case bestName == name:
		return fmt.Sprintf("%s is in the wrong place: move it %s", name, place)
	case bestTable == table:
		return fmt.Sprintf("unknown key %s: did you mean %s?", key, bestName)
	}
	return fmt.Sprintf("unknown key %s: did you mean %s, %s?", key, bestName, place)
}

// nearestKey returns "" if no key is near. A tie goes to the same table.
func nearestKey(table, name string) string {
	name = strings.ToLower(name)
	best, bestCost := "", 2*max(2, len(name)/3)+2
	for _, s := range Default("").settings() {
		otherTable, other := splitKey(s.key)
		cost := 2 * editDistance(name, other)
		if len(name) > 2 && (strings.Contains(other, name) || strings.Contains(name, other)) {
			cost = min(cost, 4)
		}
		if otherTable != table {
			cost++
		}
		if cost < bestCost {
			best, bestCost = s.key, cost
		}
	}
	return best
}

func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
