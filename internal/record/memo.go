package record

import (
	"encoding/base64"
	"strings"
)

// MemoMark starts every memo of ours.
const MemoMark = "sky1"

const (
	trackMark  = MemoMark + "t:"
	digestMark = MemoMark + "d:"
)

// TrackMemo publishes a sealed segment whole.
func TrackMemo(sealed []byte) string { return trackMark + base64.RawStdEncoding.EncodeToString(sealed) }

// DigestMemo publishes only its hash, which the segment's salt makes unguessable.
func DigestMemo(sealed []byte) string {
	hash := HashOf(sealed)
	return digestMark + base64.RawStdEncoding.EncodeToString(hash[:])
}

// ParseMemo returns the hash that a memo anchors, and for a track memo the
// sealed segment, not yet checked.
func ParseMemo(memo string) (hash Hash, sealed []byte, ok bool) {
	mark, encoded, _ := strings.Cut(memo, ":")
	payload, err := base64.RawStdEncoding.Strict().DecodeString(encoded)
	switch {
	case err != nil:
	case mark+":" == trackMark:
		return HashOf(payload), payload, true
	case mark+":" == digestMark && len(payload) == len(hash):
		return Hash(payload), nil, true
	}
	return hash, nil, false
}
