package history

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	sdk "github.com/gagliardetto/solana-go"

	"skyagent/internal/chain/solana"
	"skyagent/internal/record"
)

// State says what the chain shows of a record.
type State string

// The states.
const (
	NotChecked  State = "not_checked"
	Anchored    State = "anchored"
	NotYet      State = "not_yet_anchored"
	Unavailable State = "history_unavailable"
)

// Anchoring is what a search for a record's memos found.
type Anchoring struct {
	State  State
	Found  int       // segments that are anchored
	By     time.Time // if Anchored, when all of it was published; zero if the node does not date a block
	Reason string    // unless Anchored
	Pruned bool      // Unavailable only because the node's history may start too late
}

// Anchors looks for a memo of each of the record's segments, first in the
// hinted transactions and then in the owner's history. A failure of the node is
// the state Unavailable.
func Anchors(ctx context.Context, client *solana.Client, r *record.Record, hints []solana.Signature) Anchoring {
	if len(r.Sealed) == 0 {
		return Anchoring{State: NotChecked, Reason: "the record has no segment"}
	}
	missing := map[record.Hash]bool{}
	for _, sealed := range r.Sealed {
		missing[record.HashOf(sealed)] = true
	}
	s := newSearch(client, r.Owner)
	s.floor = firstZoneSlot(r)
	s.wants = func(memo string) bool {
		hash, _, ok := record.ParseMemo(memo)
		return ok && missing[hash]
	}
	var published []time.Time
	s.take = func(memo string) bool {
		if hash, _, ok := record.ParseMemo(memo); ok && missing[hash] {
			delete(missing, hash)
			published = append(published, s.blockTime)
		}
		return len(missing) == 0
	}
	_, err := s.fetchAll(ctx, "Reading the logbook's transactions", hints)
	if err == nil {
		err = s.walk(ctx)
	}
	if err == nil && !s.done && s.lagged(ctx) {
		err = s.walk(ctx)
	}
	result := Anchoring{State: Anchored}
	if len(missing) > 0 {
		result = s.explain(ctx, errors.Join(err, s.hole))
	} else if !slices.ContainsFunc(published, time.Time.IsZero) {
		result.By = slices.MaxFunc(published, time.Time.Compare)
	}
	result.Found = len(r.Sealed) - len(missing)
	return result
}

// explain says NotYet only if the node showed all the history that could hold the memos.
func (s *search) explain(ctx context.Context, err error) Anchoring {
	var first uint64
	if err == nil && !s.passedFloor {
		first, err = s.client.FirstAvailableBlock(ctx)
	}
	switch {
	case err != nil:
		return Anchoring{State: Unavailable, Reason: err.Error()}
	case first > s.floor:
		return Anchoring{State: Unavailable, Pruned: true, Reason: fmt.Sprintf("the endpoint's history starts at slot %d, and the flight may be older", first)}
	}
	return Anchoring{State: NotYet, Reason: "the endpoint's history reaches back to before the flight"}
}

// firstZoneSlot is a slot that the drone had seen before it sealed anything, or 0.
// A later segment's zone set may be newer than the first segment's memo.
func firstZoneSlot(r *record.Record) uint64 {
	for _, entry := range r.Segments[0].Entries {
		if zones, ok := entry.(record.Zones); ok {
			return zones.Slot
		}
	}
	return 0
}

// Hints reads a logbook's transaction signatures, leaving out any that are damaged.
func Hints(signatures []string) (hints []solana.Signature) {
	for _, text := range signatures {
		if signature, err := sdk.SignatureFromBase58(text); err == nil {
			hints = append(hints, signature)
		}
	}
	return hints
}
