package config

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// entry is a key or a table, as the file gives it.
type entry struct {
	key   string
	value any
	line  int
}

// parse returns a file's keys and tables in order.
func parse(data []byte) ([]entry, error) {
	text, err := decodeText(data)
	if err != nil {
		return nil, err
	}
	var document map[string]any
	if err := toml.Unmarshal(text, &document); err != nil {
		return nil, syntaxError(text, err)
	}
	// The decoded document has the values; only the syntax tree has the lines.
	w := walker{document: document}
	w.parser.Reset(text)
	var table []string
	for w.parser.NextExpression() {
		if node := w.parser.Expression(); node.Kind == unstable.KeyValue {
			w.visit(table, node)
		} else {
			table = w.visit(nil, node)
		}
	}
	return w.entries, w.parser.Error()
}

type walker struct {
	parser   unstable.Parser
	document map[string]any
	entries  []entry
}

// visit records a node, and any keys of its inline table, and returns its path.
func (w *walker) visit(parent []string, node *unstable.Node) []string {
	path, line := slices.Clone(parent), 0
	for parts := node.Key(); parts.Next(); {
		path = append(path, string(parts.Node().Data))
		line = w.parser.Shape(parts.Node().Raw).Start.Line
	}
	var value any = w.document
	for _, part := range path {
		table, _ := value.(map[string]any)
		value = table[part]
	}
	w.entries = append(w.entries, entry{strings.Join(path, "."), value, line})
	if node.Kind == unstable.KeyValue && node.Value().Kind == unstable.InlineTable {
		for children := node.Value().Children(); children.Next(); {
			w.visit(path, children.Node())
		}
	}
	return path
}

// decodeText turns what editors save into UTF-8 with plain line ends.
func decodeText(data []byte) ([]byte, error) {
	fallback := transform.Transformer(transform.Nop)
	// TOML starts with ASCII, so a zero byte gives away UTF-16 with no mark.
	if len(data) >= 2 && data[0] != 0 && data[1] == 0 {
		fallback = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	} else if len(data) >= 2 && data[0] == 0 && data[1] != 0 {
		fallback = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	}
	text, _, err := transform.Bytes(unicode.BOMOverride(fallback), data)
	if err != nil {
		return nil, &Error{Line: 1, Message: "is not readable text: save the file as UTF-8"}
	}
	return []byte(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(text))), nil
}

// syntaxError explains a parser's error. It quotes neither the line nor the
// parser, whose message can hold part of an RPC URL.
func syntaxError(text []byte, err error) *Error {
	line := 1
	if decodeErr, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ = decodeErr.Position()
	}
	lines := bytes.Split(text, []byte("\n"))
	line = min(max(line, 1), len(lines))
	return &Error{Line: line, Message: explainSyntax(string(lines[line-1]), err.Error())}
}

func explainSyntax(source, cause string) string {
	code, _, _ := strings.Cut(source, "#")
	switch {
	case !utf8.ValidString(source) || strings.ContainsRune(source, 0):
		return "is not UTF-8 text: save the file as UTF-8"
	case strings.Contains(cause, "already"):
		return "this key or table is given twice: keep one"
	case strings.ContainsAny(code, "“”„‘’«»"):
		return `has smart quotes (“ ” ‘ ’): replace them with straight ones (")`
	case strings.ContainsAny(code, "\u00a0\u202f\u200b\ufeff"):
		return "has a non-breaking or invisible space: type the line again"
	case strings.Contains(cause, "escape"):
		return "has a backslash in double quotes: use / or 'single quotes'"
	case strings.Count(code, `"`)%2 == 1:
		return `has an unclosed quote: end the text with "`
	case strings.Contains(cause, "array"):
		return `has a broken list, or follows one: write ["first", "second"]`
	}
	return `is not valid TOML: write [table] or key = value, with text and durations in "quotes", numbers like 0.5, and comments after #`
}
