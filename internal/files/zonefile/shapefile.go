package zonefile

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"skyagent/internal/geofence"
	"skyagent/internal/platform/words"
)

const (
	shapefileCode        = "\x00\x00\x27\x0a"
	shapefileHeaderBytes = 100

	// The kinds of shape. Each is 10 more with heights, and 20 more with measures.
	shapeNull, shapePoint, shapeLine, shapePolygon, shapePoints = 0, 1, 3, 5, 8
	lastPlainShape                                              = 28
)

var errShapeDamaged = fmt.Errorf("the .shp is damaged, or %w", ErrCutShort)

// readShapefile reads the .shp and the .dbf beside it in step. With no .prj, values that can be degrees are taken as such.
func (f *findings) readShapefile(in input) error {
	if prj, ok := in.beside(".prj"); ok {
		wkt, err := prj.head(sniffBytes)
		if err == nil {
			err = checkWKT(string(wkt))
		}
		if err != nil {
			return err
		}
	}
	table, err := f.openTable(in)
	if err != nil {
		return err
	}
	defer table.Close()
	return in.with(func(r io.Reader) error {
		return f.readShapes(bufio.NewReader(&meter{Reader: r, file: f, total: in.size}), in.size, table)
	})
}

func (f *findings) readShapes(in io.Reader, size int64, table *table) error {
	var header [shapefileHeaderBytes]byte
	if _, err := io.ReadFull(in, header[:]); err != nil {
		return errShapeDamaged
	}
	left := 2*int64(binary.BigEndian.Uint32(header[24:])) - shapefileHeaderBytes
	if left < 0 || left > size-shapefileHeaderBytes {
		return errShapeDamaged
	}
	for left > 0 {
		f.release()
		_, err := io.ReadFull(in, header[:8])
		length := 2 * int64(binary.BigEndian.Uint32(header[4:]))
		if left -= 8 + length; err != nil || left < 0 || length < 4 {
			return errShapeDamaged
		} else if length > maxHeldBytes {
			return errFeatureSize
		}
		record := make([]byte, length)
		if _, err := io.ReadFull(in, record); err != nil {
			return errShapeDamaged
		}
		props, deleted, err := table.next()
		if err == nil && !deleted {
			err = f.newArea(props).addShape(record)
		}
		if err != nil {
			return err
		}
	}
	if _, err := io.Copy(io.Discard, in); err != nil { // a zip checks its sum at the end
		return err
	}
	if table.rows > 0 {
		return fmt.Errorf("the .dbf has %s than the .shp has shapes: get both again", words.Count(table.rows, "more row"))
	}
	return nil
}

func (a *area) addShape(record []byte) error {
	kind, rules := binary.LittleEndian.Uint32(record), a.file.rulesOf(a.props.timesAndKind(), a.props)
	count := func(at int) int64 { return int64(binary.LittleEndian.Uint32(record[at:])) }
	switch size := int64(len(record)); {
	case kind == shapeNull:
		a.lose(errors.New("the feature has no geometry"), nil)
	case kind%10 == shapePoint && kind <= lastPlainShape && size >= 20:
		a.addPoints(shape{points: shapeVertices(record[4:20])}, rules)
	case size < 44:
		return errShapeDamaged
	case kind%10 == shapePoints && kind <= lastPlainShape && size >= 40+16*count(36):
		a.addPoints(shape{points: shapeVertices(record[40 : 40+16*count(36)])}, rules)
	case kind%10 != shapeLine && kind%10 != shapePolygon || kind > lastPlainShape:
		a.lose(fmt.Errorf("shapes of type %d are not read: convert them with ogr2ogr", kind), shapeVertices(record[4:36]))
	case count(36) == 0 || count(36) > maxHeldValues || size < 44+4*count(36)+16*count(40):
		return errShapeDamaged
	default:
		parts, vertices := make([]shape, count(36)), record[44+4*count(36):][:16*count(40)]
		for i := len(parts) - 1; i >= 0; i-- {
			start := 16 * count(44+4*i)
			if start > int64(len(vertices)) || i == 0 && start != 0 {
				return errShapeDamaged
			}
			parts[i].points, vertices = shapeVertices(vertices[start:]), vertices[:start]
		}
		if kind%10 == shapePolygon {
			a.addRings(parts, rules, true)
			break
		}
		for _, line := range parts {
			a.addLine(line, rules)
		}
	}
	return nil
}

func shapeVertices(data []byte) []geofence.Point {
	points := make([]geofence.Point, len(data)/16)
	for i := range points {
		points[i].Lng = math.Float64frombits(binary.LittleEndian.Uint64(data[16*i:]))
		points[i].Lat = math.Float64frombits(binary.LittleEndian.Uint64(data[16*i+8:]))
	}
	return points
}
