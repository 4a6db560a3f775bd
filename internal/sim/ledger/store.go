package ledger

import (
	"sort"

	"github.com/gagliardetto/solana-go"
)

// account is one state of an address; the zero value is an address that holds nothing.
// Its data is replaced and never modified, so it may be read without the lock.
type account struct {
	lamports   uint64
	data       []byte
	owner      solana.PublicKey
	executable bool
}

func (a account) exists() bool { return a.lamports > 0 }

type version struct {
	slot uint64
	account
}

// timeline is every state that one address has had, oldest first.
type timeline struct {
	key      solana.PublicKey
	versions []version
}

func (t *timeline) at(slot uint64) account {
	after := sort.Search(len(t.versions), func(i int) bool { return t.versions[i].slot > slot })
	if after == 0 {
		return account{}
	}
	return t.versions[after-1].account
}

// store holds all accounts at all slots.
type store struct {
	byKey   map[solana.PublicKey]*timeline
	ordered []*timeline
}

func (s *store) get(key solana.PublicKey, slot uint64) account {
	if t := s.byKey[key]; t != nil {
		return t.at(slot)
	}
	return account{}
}

func (s *store) timeline(key solana.PublicKey) *timeline {
	t := s.byKey[key]
	if t == nil {
		t = &timeline{key: key}
		s.byKey[key] = t
		s.ordered = append(s.ordered, t)
	}
	return t
}

// put records a state. Slots must not go backwards.
func (s *store) put(key solana.PublicKey, slot uint64, a account) {
	if !a.exists() {
		a = account{}
	}
	t := s.timeline(key)
	if last := len(t.versions) - 1; last >= 0 && t.versions[last].slot == slot {
		t.versions[last].account = a
		return
	}
	t.versions = append(t.versions, version{slot, a})
}

// creditAlways adds lamports at every slot, past ones included.
func (s *store) creditAlways(key solana.PublicKey, lamports uint64) {
	t := s.timeline(key)
	if len(t.versions) == 0 || t.versions[0].slot > 0 {
		t.versions = append([]version{{}}, t.versions...)
	}
	for i := range t.versions {
		t.versions[i].lamports += lamports
	}
}

type keyedAccount struct {
	key solana.PublicKey
	account
}

// ownedBy lists a program's accounts whose data passes keep, in order of creation.
func (s *store) ownedBy(owner solana.PublicKey, slot uint64, keep func([]byte) bool) []keyedAccount {
	var found []keyedAccount
	for _, t := range s.ordered {
		if a := t.at(slot); a.exists() && a.owner == owner && keep(a.data) {
			found = append(found, keyedAccount{t.key, a})
		}
	}
	return found
}
