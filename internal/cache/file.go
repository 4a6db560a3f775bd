package cache

import (
	"bytes"
	"errors"
	"os"
	"time"

	"skyagent/internal/boltfile"
	"skyagent/internal/solana"
)

// FileName is the cache's name in the state folder.
const FileName = "zones.db"

const shardBucket = "shards"

var (
	schema    = boltfile.Schema{Version: 1, Buckets: []string{shardBucket}}
	headerKey = []byte("header")
)

// header says which registry the records are of, and as of when.
type header struct {
	Cluster  string           `json:"cluster"`
	Genesis  solana.Hash      `json:"genesis"`
	Program  solana.PublicKey `json:"program"`
	Slot     uint64           `json:"slot"`
	Digest   solana.Hash      `json:"digest"`
	Checked  time.Time        `json:"checked"`
	Snapshot time.Time        `json:"snapshot"` // the last full one
}

// readFile copies the cache into memory. The file is open only meanwhile,
// because its mapped pages would count towards resident memory.
func readFile(path string) (header, *records, error) {
	file, err := boltfile.OpenReadOnly(path, schema)
	if err != nil {
		return header{}, nil, err
	}
	var h header
	var r records
	err = file.View(func(tx boltfile.Tx) error {
		if err := tx.GetJSON(boltfile.Meta, headerKey, &h); err != nil {
			return err
		}
		for i := range r.shards {
			value, err := tx.Get(shardBucket, []byte{byte(i)})
			if err != nil {
				return err
			}
			if value == nil && !h.Program.IsZero() { // even an empty shard is stored
				return boltfile.ErrDamaged
			}
			r.shards[i] = bytes.Clone(value)
		}
		return nil
	})
	r.program = h.Program
	return h, &r, errors.Join(err, file.Close())
}

// writeFile stores the header and the shards that differ, all or nothing. With
// nil records only the header changes. A damaged file is replaced.
func writeFile(path string, h header, r *records) error {
	file, err := boltfile.Open(path, schema)
	if r != nil && (errors.Is(err, boltfile.ErrDamaged) || errors.Is(err, boltfile.ErrNewer)) {
		if err = os.Remove(path); err == nil {
			file, err = boltfile.Open(path, schema)
		}
	}
	if err != nil {
		return err
	}
	err = file.Update(func(tx boltfile.Tx) error {
		if r == nil {
			var stored header
			if err := tx.GetJSON(boltfile.Meta, headerKey, &stored); err != nil || stored.Digest != h.Digest {
				return boltfile.ErrDamaged
			}
		}
		for i := 0; r != nil && i < len(r.shards); i++ {
			key := []byte{byte(i)}
			if stored, _ := tx.Get(shardBucket, key); stored != nil && bytes.Equal(stored, r.shards[i]) {
				continue
			}
			if err := tx.Put(shardBucket, key, r.shards[i]); err != nil {
				return err
			}
		}
		return tx.PutJSON(boltfile.Meta, headerKey, h)
	})
	return errors.Join(err, file.Close())
}
