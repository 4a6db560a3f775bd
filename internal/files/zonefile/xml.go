package zonefile

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// element is an XML element without its namespace.
type element struct {
	tag      string
	attrs    []xml.Attr
	content  []byte
	children []*element
}

// xmlReader walks a document, and holds only one feature at a time.
type xmlReader struct {
	*findings
	in    *xml.Decoder
	depth int
	aixm  aixmReader
}

// readXML reads KML or AIXM, which must already be UTF-8.
func (f *findings) readXML(text io.Reader) error {
	r := &xmlReader{findings: f, in: xml.NewDecoder(text)}
	r.in.Entity = xml.HTMLEntity
	r.in.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	before, root := len(f.areas), ""
	err := r.children(nil, func(start *element) error {
		root = cmp.Or(root, start.tag)
		if how := whyOnePage(start.attr("numberMatched"), start.attr("numberReturned")); how != "" {
			defer f.cutShort(how)
		}
		return r.walk(start, kmlScope{})
	})
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok && strings.Contains(syntax.Msg, "EOF") {
		return fmt.Errorf("not KML or AIXM: line %d: %w", syntax.Line, ErrCutShort)
	} else if !errors.Is(err, io.EOF) {
		return fmt.Errorf("not KML or AIXM: %w", err)
	}
	r.aixm.finish()
	switch {
	case len(f.areas) > before || root == "kml" || root == "":
		return nil
	case strings.HasPrefix(root, "AIXM-") || strings.HasPrefix(root, "OFMX"):
		return errors.New("AIXM 4.5 is not read: get the publisher's AIXM 5.1, OpenAir or KML")
	}
	return fmt.Errorf("not KML or AIXM: the XML starts with <%s> and has no Placemark or Airspace", root)
}

// walk looks for features in an element of which only the start has been read.
func (r *xmlReader) walk(e *element, scope kmlScope) error {
	r.release()
	if read := featureReaders[e.tag]; read != nil {
		err := r.fill(e)
		if err == nil {
			read(r, e, scope)
		}
		return err
	}
	return r.children(nil, func(child *element) error {
		if child.tag != "name" && child.tag != "TimeSpan" {
			return r.walk(child, scope)
		}
		err := r.fill(child)
		scope = scope.with(e, child)
		return err
	})
}

var featureReaders = map[string]func(*xmlReader, *element, kmlScope){
	"Placemark":     (*xmlReader).readPlacemark,
	"NetworkLink":   (*xmlReader).readNetworkLink,
	"GroundOverlay": (*xmlReader).readGroundOverlay,
	"Airspace":      func(r *xmlReader, e *element, _ kmlScope) { r.aixm.readAirspace(r.findings, e) },
	"GeoBorder":     func(r *xmlReader, e *element, _ kmlScope) { r.aixm.readBorder(r.findings, e) },
	"Point":         func(r *xmlReader, e *element, _ kmlScope) { r.aixm.readPoint(r.findings, e) },
	"ElevatedPoint": func(r *xmlReader, e *element, _ kmlScope) { r.aixm.readPoint(r.findings, e) },
	"Envelope":      func(r *xmlReader, e *element, _ kmlScope) { r.aixm.system = cmp.Or(r.aixm.system, e.attr("srsName")) },
}

// children visits each child at its start, until the parent ends. The visitor must read the child to its end.
func (r *xmlReader) children(content *[]byte, visit func(*element) error) error {
	if r.depth++; r.depth > maxZoneNesting+1 {
		r.fail(errZoneNesting)
	}
	for r.err == nil {
		token, err := r.in.Token()
		switch t := token.(type) {
		case xml.StartElement:
			err = visit(&element{tag: t.Name.Local, attrs: t.Attr})
		case xml.EndElement:
			r.depth--
			return nil
		case xml.CharData:
			if content != nil {
				*content = append(*content, t...)
			}
		}
		if err != nil {
			return err
		}
	}
	return r.err
}

// fill reads the rest of an element into memory.
func (r *xmlReader) fill(e *element) error {
	r.hold()
	return r.children(&e.content, func(child *element) error {
		if size := e.attr("srsDimension"); size != "" { // it holds for all below, unless they say otherwise
			child.attrs = append(child.attrs, xml.Attr{Name: xml.Name{Local: "srsDimension"}, Value: size})
		}
		e.children = append(e.children, child)
		return r.fill(child)
	})
}

// find returns the outermost elements below e that have one of the tags.
func (e *element) find(tags ...string) (found []*element) {
	for _, child := range e.children {
		if slices.Contains(tags, child.tag) {
			found = append(found, child)
		} else {
			found = append(found, child.find(tags...)...)
		}
	}
	return found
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
