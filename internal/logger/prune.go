package logger

import (
	"bytes"

	"skyagent/internal/boltfile"
)

const pruneAtOnce = 500

// prune forgets something that the chain holds in full, and reports whether
// there was any: first the oldest settled accounts, then the oldest such flight.
// A flight published as digests exists only here, and stays.
func (s *store) prune() (pruned bool, err error) {
	doomed := map[string][][]byte{}
	doom := func(bucket string, key []byte) { doomed[bucket] = append(doomed[bucket], bytes.Clone(key)) }
	err = s.file.View(func(tx boltfile.Tx) error {
		err := tx.Each(settledBucket, nil, boltfile.Decoded(func(item Item) error {
			if !item.IsSegment {
				doom(settledBucket, boltfile.Key(item.Seq))
			}
			if len(doomed[settledBucket]) == pruneAtOnce {
				return boltfile.Stop
			}
			return nil
		}))
		if err != nil || len(doomed) > 0 {
			return err
		}
		return tx.Each(flightBucket, nil, boltfile.Decoded(func(row flightRow) error {
			if !row.Ended || row.Pending > 0 || row.Private {
				return nil
			}
			doom(flightBucket, boltfile.Key(row.Number))
			if err := row.eachSegment(tx, func(key, _ []byte) { doom(segmentBucket, key) }); err != nil {
				return err
			}
			if err := row.eachSettled(tx, func(key []byte, _ Item) { doom(settledBucket, key) }); err != nil {
				return err
			}
			return boltfile.Stop
		}))
	})
	if err != nil || len(doomed) == 0 {
		return false, err
	}
	return true, s.update(func(c change) error {
		for bucket, keys := range doomed {
			for _, key := range keys {
				if err := c.Delete(bucket, key); err != nil {
					return err
				}
			}
		}
		return nil
	})
}
