package fleet

import (
	"context"
	"math"
	"slices"
	"time"

	"skyagent/internal/chain/history"
	"skyagent/internal/chain/skychain"
	"skyagent/internal/chain/solana"
)

const (
	lowHours        = 1 // as doctor has it
	usualReserve    = 650_240
	accountOverhead = 128 // what rent counts on top of an account's data

	// A rate is measured over up to an hour of flying. Take-off and landing would outweigh
	// the rest of a brief stretch, so that counts only if it is many times the default.
	leastMeasured  = time.Minute
	briefMeasured  = 5 * time.Minute
	manyTimes      = 10
	enoughMeasured = 10 * time.Minute
	mostMeasured   = time.Hour
	mostTopUps     = 3 // transactions to look at that may have filled the wallet
)

// spending is what a key's flying costs. It is cached.
type spending struct {
	Reserve uint64           // the least that a wallet must keep
	PerHour uint64           // as measured; 0 if it never could be
	UpTo    solana.Signature // the newest transaction when it was last tried
}

func (s spending) reserve() uint64 {
	if s.Reserve == 0 {
		return usualReserve
	}
	return s.Reserve
}

func (s spending) accountRent() uint64 {
	return s.reserve() * (accountOverhead + skychain.LogSize) / accountOverhead
}

// defaultRate is for an account and a memo each minute.
func (s spending) defaultRate() uint64 { return 61*s.accountRent() + 60*solana.SignatureFee }

// rate is in lamports for an hour of flying.
func (s spending) rate() (perHour uint64, assumed bool) {
	if s.PerHour == 0 {
		return s.defaultRate(), true
	}
	return s.PerHour, false
}

func (s spending) hoursLeft(lamports uint64) float64 {
	perHour, _ := s.rate()
	return math.Floor(float64(lamports-min(lamports, s.reserve()))/float64(perHour)*100) / 100
}

// measure takes the fall of the balance over the latest flying, which costs two fetches if nothing came between.
// An earlier figure stands if it fails.
func (k *key) measure(ctx context.Context, session *history.Session) {
	own, others, flown := k.latestFlying()
	if flown < leastMeasured || own[0].Signature == k.Spending.UpTo {
		return
	}
	spent, known := k.spentIn(ctx, session, own, others)
	if perHour := uint64(float64(spent) / flown.Hours()); known && (flown >= briefMeasured || perHour > manyTimes*k.Spending.defaultRate()) {
		k.Spending.PerHour = perHour
	}
	if ctx.Err() == nil {
		k.Spending.UpTo, k.Changed = own[0].Signature, true
	}
}

func (k *key) spentIn(ctx context.Context, session *history.Session, own, others []*history.Transaction) (spent int64, known bool) {
	newest, oldest := own[0], own[len(own)-1]
	for i, tx := range append([]*history.Transaction{newest, oldest}, others[:min(len(others), mostTopUps)]...) {
		if session.Fetch(ctx, k.Archive, tx) != nil || tx.Wallet == nil {
			return 0, false
		}
		if i >= 2 {
			spent += max(int64(tx.Wallet.After-tx.Wallet.Before), 0)
		}
	}
	spent += int64(oldest.Wallet.Before - newest.Wallet.After)
	return spent, spent >= int64(len(own))*solana.SignatureFee // or it was topped up unseen
}

// latestFlying lists, newest first, the transactions that published the latest flying, and the others among them.
func (k *key) latestFlying() (own, others []*history.Transaction, flown time.Duration) {
	lengths := map[*history.Transaction]time.Duration{}
	for _, s := range k.segments {
		lengths[s.tx] += time.Duration(s.flight.DurationS / (float64(s.flight.last().Index) + 1) * float64(time.Second))
	}
	_, newestDigest := k.ownDigests()
	var between []*history.Transaction
	for i, tx := range slices.Backward(k.Transactions) {
		length, isOwn := lengths[tx]
		// Older digests are taken on trust: spentIn refuses a figure that their fees do not fit.
		if !isOwn && k.hidden(tx) && (tx == newestDigest || len(own) > 0 && own[0] == newestDigest) {
			length, isOwn = digestsLength(tx, k.Transactions[max(i-1, 0)]), true
		}
		switch {
		case flown >= mostMeasured, flown >= enoughMeasured && !isOwn && len(others) == 0:
			return own, others, flown
		case isOwn:
			own, others, between, flown = append(own, tx), append(others, between...), nil, flown+length
		case len(own) > 0:
			between = append(between, tx)
		}
	}
	return own, others, flown
}

// digestsLength is a minute for each, unless they come faster, as with a short flush_interval.
func digestsLength(tx, before *history.Transaction) time.Duration {
	if apart := tx.Time.Sub(before.Time); len(tx.Digests) == 1 && len(before.Digests) == 1 && apart >= 2*time.Second {
		return min(apart, time.Minute)
	}
	return time.Duration(len(tx.Digests)) * time.Minute
}
