package history

import (
	"bytes"
	"context"
	"fmt"
	"os"

	"skyagent/internal/chain/solana"
	"skyagent/internal/platform/durable"
	"skyagent/internal/platform/words"
	"skyagent/internal/record"
	"skyagent/internal/status"
)

// Verification is what checking a record found.
type Verification struct {
	Valid      bool           `json:"valid"` // whole, and signed by --owner if that was given
	Verdict    record.Verdict `json:"verdict"`
	Reason     string         `json:"reason"`
	Signer     string         `json:"signer"`
	Serial     string         `json:"serial"`
	Flight     string         `json:"flight"`
	Points     int            `json:"points"`
	Segments   int            `json:"segments"`
	CutShort   bool           `json:"cut_short"`
	Anchored   bool           `json:"anchored"`
	Anchor     State          `json:"anchor"`
	AnchoredBy record.Time    `json:"anchored_by"` // when all of it was published
	Cluster    string         `json:"cluster"`     // of the endpoint, once it has answered
	Genesis    string         `json:"genesis"`
	record.Figures

	Unsent bool `json:"-"` // the logbook has it as pending
	ByRPC  bool `json:"-"` // the endpoint was named by --rpc, not by the config

	record *record.Record
	file   []byte
}

// Record is the segments that passed.
func (v *Verification) Record() *record.Record { return v.record }

// File is all that was read.
func (v *Verification) File() []byte { return v.file }

// Verify checks an exported record offline. owner, if given, must have signed it.
func Verify(path string, owner *solana.PublicKey) (*Verification, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		v := VerifyFile(nil, nil)
		v.disown("it is not a flight record: it is a folder; verify each .skyrec file in it")
		return v, nil
	}
	file, err := durable.ReadUpTo(path, record.MaxFileBytes)
	if len(file) > record.MaxFileBytes {
		return nil, fmt.Errorf("%s is over %d MiB, which no flight record is", path, record.MaxFileBytes>>20)
	}
	if err != nil {
		return nil, err
	}
	return VerifyFile(file, owner), nil
}

// VerifyFile is Verify for a file's bytes.
func VerifyFile(file []byte, owner *solana.PublicKey) *Verification {
	r := record.VerifyFile(file)
	summary := r.Summary()
	v := &Verification{
		Valid: r.Verdict == record.Whole, Verdict: r.Verdict, Reason: r.Reason, Anchor: NotChecked, record: r, file: file,
		Flight: summary.ID, Points: summary.Points, Segments: summary.Segments, CutShort: summary.CutShort, Figures: r.Figures(),
	}
	if len(r.Segments) > 0 { // until a signature passes, the key in the file is only a claim
		v.Signer, v.Serial = r.Owner.String(), r.Segments[0].Serial
	} else if why := whyNoRecord(file); why != "" {
		v.disown(why)
	}
	if v.Valid && owner != nil && r.Owner != *owner {
		v.Valid, v.Reason = false, fmt.Sprintf("it was not signed by %s", owner)
	}
	return v
}

func (v *Verification) disown(why string) {
	v.Verdict, v.Reason, v.Doubts = NoRecord, why, []record.Doubt{}
}

// FindAnchors asks the chain about a valid record. A logbook that holds the very same
// record says where to look and why a memo may be absent, but never that it is anchored.
func (v *Verification) FindAnchors(ctx context.Context, client *solana.Client, logbook func(context.Context, string) (status.Flight, error)) error {
	logged, err := logbook(ctx, v.record.Segments[0].Flight.String())
	if err != nil || !bytes.Equal(logged.Record, v.file) {
		logged = status.Flight{}
	}
	found := Anchors(ctx, client, v.record, Hints(logged.Transactions))
	switch {
	case found.State == Anchored:
	case logged.Upload == "off":
		found.State, found.Reason = NotYet, `it was flown with log.publish = "off", and stays on board: verify it without --config or --rpc`
	case logged.Upload == "pending" && (found.Pruned || found.State == NotYet):
		found.State, found.Reason, v.Unsent = NotYet, "the drone has not finished uploading it", true
	case logged.Upload == "anchored" && found.State == NotYet:
		found.State, found.Reason = Unavailable, "the logbook has it as uploaded, so the endpoint lags or has lost history"
	}
	if genesis := client.Genesis(); !genesis.IsZero() {
		v.Cluster, v.Genesis = client.Cluster(), genesis.String()
	}
	switch {
	case found.State == NotYet && logged.Upload == "" && v.ByRPC:
		found.Reason += "; if the drone publishes to another cluster, give --rpc an endpoint of that one"
	case found.State == Unavailable && v.ByRPC:
		found.Reason += "; try again, or give --rpc an endpoint that keeps history"
	case found.State == Unavailable:
		found.Reason += "; try again, or set chain.rpc to an endpoint that keeps history"
	}
	v.AnchoredBy.Time = found.By.UTC()
	if v.Anchor, v.Anchored = found.State, found.State == Anchored; !v.Anchored {
		v.Reason = fmt.Sprintf("%d of %s found on chain; %s", found.Found, words.Count(v.Segments, "segment was", "segments were"), found.Reason)
	}
	return ctx.Err()
}
