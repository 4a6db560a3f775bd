package fleet

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"skyagent/internal/chain/history"
	"skyagent/internal/chain/solana"
	"skyagent/internal/platform/durable"
	"skyagent/internal/platform/words"
)

// kept is what the cache holds of one key.
type kept struct {
	*history.Archive
	Spending spending
	Relisted relisting
}

// cache is a file for each key on one chain. Each is whole by itself and replaced in one
// step, so runs that share the folder need no lock: the worst is to read something twice.
type cache struct {
	dir     string // "" keeps nothing
	genesis solana.Hash

	damaged int
	saveErr error
}

func (c *cache) path(owner solana.PublicKey) string {
	// In hex, since base58 needs a file system that tells the cases apart.
	return filepath.Join(c.dir, fmt.Sprintf("%x", c.genesis[:8]), fmt.Sprintf("%x.v1", owner[:]))
}

// checksum also fails for a file that was copied from another chain's or key's place.
func (c *cache) checksum(owner solana.PublicKey, body []byte) []byte {
	return fmt.Appendf(nil, "%x %s %s", sha256.Sum256(body), c.genesis, owner)
}

func (c *cache) load(owner solana.PublicKey) kept {
	empty := kept{Archive: &history.Archive{Owner: owner}}
	if c.dir == "" {
		return empty
	}
	data, err := os.ReadFile(c.path(owner))
	if err != nil { // saving will say what is wrong with the folder
		return empty
	}
	var k kept
	sum, body, _ := bytes.Cut(data, []byte("\n"))
	if !bytes.Equal(sum, c.checksum(owner, body)) || json.Unmarshal(body, &k) != nil || k.Archive == nil {
		c.damaged++
		return empty
	}
	return k
}

func (c *cache) save(k kept) {
	if c.dir == "" || !k.Changed {
		return
	}
	path := c.path(k.Owner)
	body, err := json.Marshal(k)
	if err == nil {
		err = durable.MkdirAll(filepath.Dir(path), 0o700)
	}
	if err == nil || errors.Is(err, fs.ErrExist) { // another run may just have made it
		err = durable.WriteFile(path, bytes.Join([][]byte{c.checksum(k.Owner, body), body}, []byte("\n")), 0o600)
	}
	if k.Changed = err != nil; err != nil {
		c.saveErr = err
	}
}

func (c *cache) warnings() (warnings []string) {
	if c.damaged > 0 {
		warnings = append(warnings, fmt.Sprintf("%s damaged, so what was lost was read again, as far as the endpoint keeps it",
			words.Count(c.damaged, "of the cache's files was", "of the cache's files were")))
	}
	if c.saveErr != nil {
		warnings = append(warnings, fmt.Sprintf("the cache cannot be written, so the next run will read it all again (%v): name another folder with --cache DIR", c.saveErr))
	}
	return warnings
}
