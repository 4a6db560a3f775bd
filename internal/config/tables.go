package config

import (
	"cmp"
	"strings"
)

// takeTables reads each table of a [[list]], and returns the other entries. read names the key at fault, if there is one.
func takeTables(entries []entry, key, each string, read func(table map[string]any) (name string, err error)) (rest []entry, err error) {
	var own []entry
	for _, e := range entries {
		if e.key == key || strings.HasPrefix(e.key, key+".") {
			own = append(own, e)
		} else {
			rest = append(rest, e)
		}
	}
	if len(own) == 0 {
		return rest, nil
	}
	tables, isList := own[0].value.([]any)
	if !isList || own[0].key != key {
		return nil, &Error{Line: own[0].line, Key: key, Message: "start each " + each + ", in double brackets"}
	}
	for i, item := range tables {
		table, _ := item.(map[string]any)
		if name, err := read(table); err != nil {
			return nil, &Error{Line: tableLine(own, i, name), Key: key, Message: err.Error()}
		}
	}
	return rest, nil
}

// tableLine finds a key of one table, or else the table's first line.
func tableLine(own []entry, index int, name string) (line int) {
	key, current := own[0].key, -1
	for _, e := range own {
		if e.key == key {
			current++
		}
		if current == index && (e.key == key || e.key == key+"."+name) {
			line = e.line
		}
	}
	return cmp.Or(line, own[0].line)
}
