package zonefile

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
)

// element is an XML element without its namespace.
type element struct {
	tag      string
	attrs    []xml.Attr
	content  []byte
	children []*element
}

// parseXML returns a nameless element that holds the document, which must already be UTF-8.
func parseXML(text []byte) (*element, error) {
	decoder := xml.NewDecoder(bytes.NewReader(text))
	decoder.Entity = xml.HTMLEntity
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	open, count := []*element{{}}, 0
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return open[0], nil
		} else if err != nil {
			return nil, fmt.Errorf("not KML: %w", err)
		}
		switch parent := open[len(open)-1]; t := token.(type) {
		case xml.StartElement:
			if len(open) > maxZoneNesting {
				return nil, errZoneNesting
			}
			if count++; count > maxKMLElements {
				return nil, fmt.Errorf("more than the limit of %d elements: split the file", maxKMLElements)
			}
			child := &element{tag: t.Name.Local, attrs: t.Attr}
			parent.children = append(parent.children, child)
			open = append(open, child)
		case xml.EndElement:
			open = open[:len(open)-1]
		case xml.CharData:
			parent.content = append(parent.content, t...)
		}
	}
}

// all returns the elements at the end of a path of tags.
func (e *element) all(path ...string) (found []*element) {
	if len(path) == 0 {
		return []*element{e}
	}
	for _, child := range e.children {
		if child.tag == path[0] {
			found = append(found, child.all(path[1:]...)...)
		}
	}
	return found
}

// text returns the trimmed content of the first element at a path.
func (e *element) text(path ...string) string {
	if found := e.all(path...); len(found) > 0 {
		return string(bytes.TrimSpace(found[0].content))
	}
	return ""
}

func (e *element) attr(name string) string {
	for _, a := range e.attrs {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}
