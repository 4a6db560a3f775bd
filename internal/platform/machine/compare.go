package machine

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"maps"
	"slices"
)

// Hashed gives the ids in the form in which they may be stored.
func (ids IDs) Hashed(salt string) IDs {
	hashed := IDs{}
	for kind, sources := range ids {
		for source, id := range sources {
			hash := hmac.New(sha256.New, []byte(salt))
			hash.Write([]byte(id))
			hashed.add(kind, source, hex.EncodeToString(hash.Sum(nil)[:16]))
		}
	}
	return hashed
}

// Compare judges by the strongest kind of evidence that is known both times, and names it. With none, by is "".
func Compare(then, now IDs) (by Kind, differs bool) {
	for _, kind := range kinds {
		compared := false
		for source, id := range now[kind] {
			if before, known := then[kind][source]; known {
				compared, differs = true, differs || before != id
			}
		}
		// One address that stays is enough: another card may have been replaced, or the bus renumbered.
		if kind == MAC && shareAnID(then[kind], now[kind]) {
			return kind, false
		}
		if compared {
			return kind, differs
		}
	}
	return "", false
}

func shareAnID(a, b map[string]string) bool {
	ids := slices.Collect(maps.Values(a))
	return slices.ContainsFunc(slices.Collect(maps.Values(b)), func(id string) bool { return slices.Contains(ids, id) })
}

// With adds newer ids of the same computer, and keeps those that are not to be seen now.
func (ids IDs) With(newer IDs) IDs {
	all := IDs{}
	for _, set := range []IDs{ids, newer} {
		for kind, sources := range set {
			for source, id := range sources {
				all.add(kind, source, id)
			}
		}
	}
	return all
}
