// Package history reads a drone's flights back from the chain, with no private
// key. It checks all that can be checked; that a transaction succeeded and is
// final rests on the node's word.
package history

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"

	sdk "github.com/gagliardetto/solana-go"

	"skyagent/internal/chain/solana"
)

// search goes through the memos that one owner signed.
type search struct {
	client *solana.Client
	owner  solana.PublicKey
	floor  uint64                        // the slot below which nothing is wanted
	wants  func(memo string) bool        // spares a fetch; the text is only the node's word
	take   func(memo string) (done bool) // gets the checked memos, newest first

	done        bool
	listed      int   // transactions that the node listed
	passedFloor bool  // the node listed one from before floor
	hole        error // why a listed transaction could not be read
}

// fetch hands over the memos of one transaction.
func (s *search) fetch(ctx context.Context, signature solana.Signature) error {
	landed, err := s.client.Transaction(ctx, signature)
	if err != nil {
		return err
	}
	for _, memo := range slices.Backward(signedMemos(landed, s.owner)) {
		s.done = s.take(memo) || s.done
	}
	return nil
}

func signedMemos(landed *solana.Landed, owner solana.PublicKey) (memos []string) {
	message := &landed.Tx.Message
	if landed.Failed || !message.Signers().Contains(owner) {
		return nil
	}
	for _, instruction := range message.Instructions {
		if program, err := message.Program(instruction.ProgramIDIndex); err == nil && program == sdk.MemoProgramID {
			memos = append(memos, string(instruction.Data))
		}
	}
	return memos
}

// walk pages back through the owner's history. Only an empty page ends it,
// since a provider may serve shorter pages than were asked for.
func (s *search) walk(ctx context.Context) error {
	var page solana.Page
	cursors := map[solana.Signature]bool{{}: true}
	for !s.done && !s.passedFloor {
		entries, err := s.client.Signatures(ctx, s.owner, page)
		if err != nil || len(entries) == 0 {
			return err
		}
		if page.Before = entries[len(entries)-1].Signature; cursors[page.Before] {
			return errors.New("the endpoint lists the same transactions again and again")
		}
		cursors[page.Before] = true
		if err := s.readPage(ctx, entries); err != nil {
			return err
		}
	}
	return nil
}

func (s *search) readPage(ctx context.Context, entries []solana.HistoryEntry) error {
	s.listed += len(entries)
	listsMemos := slices.ContainsFunc(entries, func(e solana.HistoryEntry) bool { return e.Memo != "" })
	for _, entry := range entries {
		if s.passedFloor = entry.Slot < s.floor; s.passedFloor || s.done {
			break
		}
		if memos, whole := listedMemos(entry.Memo); entry.Failed || (listsMemos && whole && !slices.ContainsFunc(memos, s.wants)) {
			continue
		}
		if err := s.fetch(ctx, entry.Signature); errors.Is(err, solana.ErrNoHistory) {
			s.hole = err
		} else if err != nil {
			return err
		}
	}
	return nil
}

// listedMemos splits a listing's memo field. It is not whole if the node has
// shortened it, or writes it in another way.
func listedMemos(field string) (memos []string, whole bool) {
	for field != "" {
		prefix, rest, _ := strings.Cut(field, "] ")
		length, err := strconv.Atoi(strings.TrimPrefix(prefix, "["))
		if err != nil || length < 0 || length > len(rest) {
			return nil, false
		}
		memos, field = append(memos, rest[:length]), strings.TrimPrefix(rest[length:], "; ")
	}
	return memos, true
}
