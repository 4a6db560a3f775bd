package report

import (
	"fmt"
	"io/fs"
	"path"
	"regexp"
	"strings"

	"skyagent/internal/web"
)

var (
	importLine = regexp.MustCompile(`(?m)^import (\{[^}]*\}) from "([^"]+)";$`)
	exportWord = regexp.MustCompile(`(?m)^export ((?:const|function|async function) (\w+))`)
)

// bundle joins a module and all that it imports into one script, since a page in one file can import nothing.
// Each keeps its own scope. Only named imports, and exported constants and functions, are known.
func bundle(entry string) (string, error) {
	var script strings.Builder
	script.WriteString("\nconst modules = {};\n")
	added := map[string]bool{}
	var add func(name string) error
	add = func(name string) error {
		if added[name] {
			return nil
		}
		added[name] = true
		file, err := readModule(name)
		if err != nil {
			return err
		}
		source := string(file)
		for _, match := range importLine.FindAllStringSubmatch(source, -1) {
			if err := add(match[2]); err != nil {
				return err
			}
		}
		var exported []string
		for _, match := range exportWord.FindAllStringSubmatch(source, -1) {
			exported = append(exported, match[2])
		}
		source = exportWord.ReplaceAllString(importLine.ReplaceAllString(source, `const $1 = modules["$2"];`), "$1")
		fmt.Fprintf(&script, "modules[%q] = (() => {\n%sreturn { %s };\n})();\n", name, source, strings.Join(exported, ", "))
		return nil
	}
	err := add(entry)
	return script.String(), err
}

// readModule finds one of the report's own, or one that it shares with the drone's page.
func readModule(name string) ([]byte, error) {
	if shared, ok := strings.CutPrefix(name, "../../web/page/"); ok {
		return fs.ReadFile(web.PageFiles, shared)
	}
	return pageFiles.ReadFile(path.Join("page", name))
}
