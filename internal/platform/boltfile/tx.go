package boltfile

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"

	bolt "go.etcd.io/bbolt"
)

// Stop, returned by a visitor, ends the walk without an error.
var Stop = errors.New("stop") //nolint:staticcheck // a signal like fs.SkipAll, not a failure

// Tx is a transaction whose values each carry a checksum. Slices that it hands
// out are valid only until it ends.
type Tx struct{ tx *bolt.Tx }

// Key encodes a number so that keys sort in its order.
func Key(n uint64) []byte { return binary.BigEndian.AppendUint64(nil, n) }

func (t Tx) bucket(name string) *bolt.Bucket {
	bucket := t.tx.Bucket([]byte(name))
	bucket.FillPercent = 0.95 // keys mostly rise, so full pages stay full
	return bucket
}

// Put stores a value.
func (t Tx) Put(bucket string, key, value []byte) error {
	stored := append(make([]byte, 0, len(value)+4), value...)
	return t.bucket(bucket).Put(key, binary.BigEndian.AppendUint32(stored, checksum(key, value)))
}

// Get returns a value, or nil if the key is absent.
func (t Tx) Get(bucket string, key []byte) ([]byte, error) {
	stored := t.bucket(bucket).Get(key)
	if stored == nil {
		return nil, nil
	}
	return verified(key, stored)
}

// Delete removes a key if it is there.
func (t Tx) Delete(bucket string, key []byte) error { return t.bucket(bucket).Delete(key) }

// Each visits a bucket in key order, starting at from (nil for the first key).
func (t Tx) Each(bucket string, from []byte, visit func(key, value []byte) error) error {
	cursor := t.bucket(bucket).Cursor()
	return walk(func() ([]byte, []byte) { return cursor.Seek(from) }, cursor.Next, visit)
}

// EachNewestFirst visits a bucket from its last key down.
func (t Tx) EachNewestFirst(bucket string, visit func(key, value []byte) error) error {
	cursor := t.bucket(bucket).Cursor()
	return walk(cursor.Last, cursor.Prev, visit)
}

func walk(first, next func() ([]byte, []byte), visit func(key, value []byte) error) error {
	for key, stored := first(); key != nil; key, stored = next() {
		value, err := verified(key, stored)
		if err == nil {
			err = visit(key, value)
		}
		if errors.Is(err, Stop) {
			return nil
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func verified(key, stored []byte) ([]byte, error) {
	n := len(stored) - 4
	if n < 0 || binary.BigEndian.Uint32(stored[n:]) != checksum(key, stored[:n]) {
		return nil, fmt.Errorf("%w: a value fails its checksum", ErrDamaged)
	}
	return stored[:n], nil
}

// PutJSON stores a value as JSON.
func (t Tx) PutJSON(bucket string, key []byte, value any) error {
	encoded, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return t.Put(bucket, key, encoded)
}

// GetJSON decodes a value, and leaves into alone if the key is absent.
func (t Tx) GetJSON(bucket string, key []byte, into any) error {
	value, err := t.Get(bucket, key)
	if err != nil || value == nil {
		return err
	}
	return json.Unmarshal(value, into)
}

// Decoded adapts a visitor of JSON values for Each and EachNewestFirst.
func Decoded[T any](visit func(T) error) func(key, value []byte) error {
	return func(_, value []byte) error {
		var item T
		if err := json.Unmarshal(value, &item); err != nil {
			return err
		}
		return visit(item)
	}
}
