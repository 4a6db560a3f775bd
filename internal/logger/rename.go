package logger

import (
	"bytes"
	"cmp"

	"skyagent/internal/logger/store"
)

// rename gives the record to the aircraft's new serial. Its chain of hashes goes on, and
// each unsent account keeps the serial that it was logged under, which is part of its address.
func rename(s *store.Store, serial string) error {
	return s.Update(func(c store.Change) error {
		keepSerial := func(item *store.Item) { item.Serial = cmp.Or(item.Serial, c.Serial) }
		for _, bucket := range []string{store.UndatedBucket, store.OutboxBucket} {
			if err := amendEach(c, bucket, keepSerial); err != nil {
				return err
			}
		}
		err := amendEach(c, store.BatchBucket, func(batch *store.Batch) {
			for i := range batch.Items {
				keepSerial(&batch.Items[i])
			}
		})
		c.Serial = serial
		return err
	})
}

func amendEach[T any](c store.Change, bucket string, amend func(*T)) error {
	var keys [][]byte
	err := c.Each(bucket, nil, func(key, _ []byte) error {
		keys = append(keys, bytes.Clone(key))
		return nil
	})
	for _, key := range keys {
		var value T
		err = cmp.Or(err, c.GetJSON(bucket, key, &value))
		amend(&value)
		err = cmp.Or(err, c.PutJSON(bucket, key, value))
	}
	return err
}
