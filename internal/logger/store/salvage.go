package store

import (
	"fmt"
	"strings"

	"skyagent/internal/chain/solana"
	"skyagent/internal/platform/words"
)

// Salvage says what became of the damaged record that this one replaced.
type Salvage struct {
	File  string `json:"file"`
	Cause string `json:"cause"`
	Lean  bool   `json:"lean,omitempty"` // for want of space, what the chain holds was left out

	Unsent  int `json:"unsent"`
	Flights int `json:"flights"`

	LostLogs     int  `json:"lost_logs"`     // unsent
	LostSegments int  `json:"lost_segments"` // of flights that the chain does not hold in full
	LostEnds     int  `json:"lost_ends"`
	OnlyOnChain  int  `json:"only_on_chain"`     // flights
	Unknown      bool `json:"unknown,omitempty"` // more may be lost than is counted
}

// After adds the losses of the salvage before. A flight's missing segments are counted anew each time.
func (s Salvage) After(earlier Salvage) Salvage {
	s.LostLogs, s.LostEnds, s.OnlyOnChain = s.LostLogs+earlier.LostLogs, s.LostEnds+earlier.LostEnds, s.OnlyOnChain+earlier.OnlyOnChain
	s.LostSegments, s.Unknown, s.Lean = max(s.LostSegments, earlier.LostSegments), s.Unknown || earlier.Unknown, s.Lean || earlier.Lean
	return s
}

func (s Salvage) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "saved: %s and %s; lost: %s, %s and the ends of %s", words.Count(s.Flights, "flight"), words.Count(s.Unsent, "unsent log"),
		words.Count(s.LostLogs, "unsent log"), words.Count(s.LostSegments, "segment"), words.Count(s.LostEnds, "flight"))
	if s.Unknown {
		text.WriteString(", and perhaps more, as its newest state is gone")
	}
	if s.OnlyOnChain > 0 {
		fmt.Fprintf(&text, "; %s now only on chain", words.Count(s.OnlyOnChain, "flight is", "flights are"))
	}
	if s.Lean {
		text.WriteString("; the disk had no room for the flights that the chain holds in full")
	}
	return text.String()
}

// Recheck is what a salvage could not know. No new batch is signed until the chain has been asked
// which of the segments in the outbox it holds, and these too.
type Recheck struct {
	Batches  bool `json:"batches,omitempty"`  // a lost one may yet land
	Spending bool `json:"spending,omitempty"` // some may be forgotten

	// How far the count of spending has come.
	Before   solana.Signature `json:"before,omitzero"`
	Lamports uint64           `json:"lamports,omitempty"`
}
