// Package fleet looks after many drones from a roster and the chain.
package fleet

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"skyagent/internal/chain/solana"
	"skyagent/internal/config"
	"skyagent/internal/files/charset"
	"skyagent/internal/platform/durable"
)

const (
	maxRosterBytes  = 16 << 20
	shortestAddress = 32
)

var rosterColumns = []string{"serial", "owner", "url"}

// Member is a row of a roster.
type Member struct {
	Serial string
	Owner  solana.PublicKey
	URL    *url.URL // of its page, or nil
	Token  string   // taken out of the URL; never print it
}

// goesBy reports whether a serial is the member's, however its accents are encoded.
func (m Member) goesBy(serial string) bool { return norm.NFC.String(serial) == m.Serial }

// ReadRoster reads a CSV file as people and spreadsheets write it. No error holds an owner or a URL,
// since one may be a private key and the other may hold a token.
func ReadRoster(path string) ([]Member, error) {
	data, err := durable.ReadUpTo(path, maxRosterBytes)
	if err != nil {
		return nil, fmt.Errorf("roster: %w", err)
	}
	members, err := parseRoster(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return members, nil
}

func parseRoster(data []byte) ([]Member, error) {
	switch {
	case bytes.HasPrefix(data, []byte("PK\x03\x04")), bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")):
		return nil, errors.New("it is a workbook or an archive: save the sheet as CSV")
	case len(data) > maxRosterBytes:
		return nil, fmt.Errorf("it is over %d MiB, which no roster is", maxRosterBytes>>20)
	}
	data, err := charset.Decode(data)
	if err != nil {
		return nil, err
	}
	lines := strings.SplitAfter(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(data)), "\n")
	for i, line := range lines { // a title may stand above the header
		if t := tableUnder(line); t != nil {
			if above := slices.IndexFunc(lines[:i], t.listsDrone); above >= 0 {
				return nil, fmt.Errorf("line %d: a drone stands above the header, as after sorting: move line %d to the top", above+1, i+1)
			}
			return t.read(i+1, lines[i+1:])
		}
	}
	return nil, errors.New("no line names the columns serial and owner: start the file with serial,owner or serial,owner,url")
}

// table is the layout that a header gives.
type table struct {
	separator rune
	columns   []string
}

func (t *table) reader(text string) *csv.Reader {
	r := csv.NewReader(strings.NewReader(text))
	r.Comma, r.FieldsPerRecord, r.TrimLeadingSpace = t.separator, -1, t.separator != '\t'
	return r
}

// tableUnder returns nil unless the line is a header.
func tableUnder(line string) *table {
	if !strings.Contains(strings.ToLower(line), "owner") {
		return nil
	}
	for _, separator := range ",;\t|" {
		t := &table{separator: separator}
		names, _ := t.reader(line).Read() // a line that is not CSV has no names
		for _, name := range names {
			t.columns = append(t.columns, strings.ToLower(trim(name)))
		}
		if slices.Contains(t.columns, "serial") && slices.Contains(t.columns, "owner") {
			return t
		}
	}
	return nil
}

// trim takes off the spaces and invisible marks that come with pasted text.
func trim(cell string) string {
	return strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
}

func (t *table) cell(row []string, column string) string {
	if i := slices.Index(t.columns, column); i >= 0 && i < len(row) {
		return trim(row[i])
	}
	return ""
}

// comment matches a note or a code fence. A serial such as #7 is neither.
var comment = regexp.MustCompile("^\\s*(#+\\s|#+$|```)")

var pageAddress = regexp.MustCompile(`^(https?://|[^\s:]+:\d{4,5}(/|$))`)

func isAddress(cell string) bool { return new(solana.PublicKey).Set(trim(cell)) == nil }

// listsDrone reports whether a line that is not read as a row looks like one.
func (t *table) listsDrone(line string) bool {
	cells := strings.Split(strings.ReplaceAll(line, `"`, ""), string(t.separator))
	return !comment.MatchString(line) && len(cells) > 1 && isAddress(t.cell(cells, "owner"))
}

// swallows reports whether a stray quote has drawn a later row into this cell.
func (t *table) swallows(cell string) bool {
	return slices.ContainsFunc(strings.Split(cell, "\n")[1:], t.listsDrone)
}

// overflows reports whether the cells beyond the header's may hold a drone, its URL or the rest of its serial. Others are notes.
func (t *table) overflows(row []string) bool {
	last := len(t.columns) - 1
	for t.columns[last] == "" {
		last--
	}
	return slices.Contains(rosterColumns, t.columns[last]) && slices.ContainsFunc(row[min(last+1, len(row)):], func(cell string) bool {
		return isAddress(cell) || t.cell(row, "url") == "" && pageAddress.MatchString(trim(cell)) || t.columns[last] == "serial" && trim(cell) != ""
	})
}

func (t *table) read(headerLine int, lines []string) (members []Member, err error) {
	for _, name := range rosterColumns {
		if slices.Contains(t.columns[slices.Index(t.columns, name)+1:], name) {
			return nil, fmt.Errorf("line %d: two columns are named %s: rename one", headerLine, name)
		}
	}
	rows, listed := t.reader(strings.Join(lines, "")), map[[2]string]int{}
	for {
		row, err := rows.Read()
		if errors.Is(err, io.EOF) {
			break
		}
		var line int
		fault, misquoted := errors.AsType[*csv.ParseError](err)
		if misquoted {
			if line = fault.StartLine; fault.Line == line && comment.MatchString(lines[line-1]) {
				continue
			}
		} else {
			line, _ = rows.FieldPos(0)
		}
		if misquoted || slices.ContainsFunc(row, t.swallows) {
			return nil, fmt.Errorf(`line %d: a quote is out of place: put the whole cell in quotes, and write each " within it as ""`, headerLine+line)
		}
		member, err := t.member(row, lines[line-1])
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", headerLine+line, err)
		} else if member == nil {
			continue
		}
		// A repeated row is one drone, unless it gives a second URL: that is a copied card.
		key := [2]string{member.Serial, member.Owner.String()}
		switch i, again := listed[key]; {
		case again && members[i].URL == nil:
			members[i] = *member
		case again && (member.URL == nil || *member.URL == *members[i].URL):
		default:
			listed[key], members = len(members), append(members, *member)
		}
	}
	if len(members) == 0 {
		return nil, errors.New("it lists no drone: add a row of serial and owner for each, under the header")
	}
	return members, nil
}

// member returns nil for a row that is not meant as a drone.
func (t *table) member(row []string, line string) (*Member, error) {
	serial, owner, address := t.cell(row, "serial"), t.cell(row, "owner"), t.cell(row, "url")
	word, marked := strings.CutPrefix(trim(line), "#")
	marked = marked && strings.IndexFunc(word, unicode.IsDigit) != 0
	switch {
	case comment.MatchString(line), marked && len(owner) < shortestAddress:
		return nil, nil
	case serial+owner+address == "" && !slices.ContainsFunc(row, isAddress):
		return nil, nil
	case marked:
		return nil, errors.New("it is not clear whether the # leaves this drone out: if so, put a space after it; if not, put the cell in quotes")
	case t.overflows(row):
		return nil, errors.New("it has more cells than the header names: name each column, and put a cell that holds the separator in quotes")
	case strings.EqualFold(serial, "serial") && strings.EqualFold(owner, "owner"):
		return nil, nil
	}
	member, err := newMember(serial, owner, address)
	return &member, err
}

func newMember(serial, owner, address string) (m Member, err error) {
	m.Serial = norm.NFC.String(serial)
	switch {
	case serial == "":
		return m, errors.New("the serial is empty: give the one in the drone's config")
	case owner == "":
		return m, errors.New("the owner is empty: give the address that 'skyagent status' prints on the drone")
	case m.Owner.Set(owner) != nil:
		return m, errors.New("the owner is not an address in base58: give the one that 'skyagent status' prints on the drone")
	}
	if err := config.CheckSerial(serial); err != nil {
		return m, fmt.Errorf("the serial %w", err)
	}
	if address == "" {
		return m, nil
	}
	if !strings.Contains(address, "://") && strings.Contains(address, ":") {
		address = "http://" + address
	}
	if m.URL, err = config.ParseURL(address); err != nil {
		return m, fmt.Errorf("the url %w", err)
	}
	if m.URL.User != nil {
		return m, errors.New("the url holds a user name or password: write a drone's token as /?token=TOKEN")
	}
	m.Token, m.URL.RawQuery, m.URL.Fragment = m.URL.Query().Get("token"), "", ""
	return m, nil
}
