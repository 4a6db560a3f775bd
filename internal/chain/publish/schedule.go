package publish

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/chain/solana"
	"skyagent/internal/geofence"
)

// A phase starts only once the one before is final. Within it, any order is safe.
const (
	creating = iota
	updating
	deleting
	funding
	phaseCount
)

var phaseNames = [phaseCount]string{"Creating", "Updating", "Deleting", "Funding"}

// batch is work that lands together or not at all.
type batch struct {
	instructions []solana.Instruction
	steps        []string // what each instruction does, for the history and for errors
	changes      int      // of accounts; one with rules takes two instructions
}

func (b batch) join(more batch) batch {
	return batch{slices.Concat(b.instructions, more.instructions), slices.Concat(b.steps, more.steps), b.changes + more.changes}
}

// schedule sorts edits into phases, and packs each phase into transactions.
type schedule struct {
	program    skychain.Program
	signer     solana.PublicKey
	standIn    solana.PublicKey // for the signer of transfers that are only to be counted
	terms      solana.Terms
	maxChanges int
	rent       uint64 // of one account
	topUp      uint64 // in all, to the accounts that hold less
	units      [phaseCount][]batch
	err        error
}

func (s *schedule) step(verb, id string, instruction solana.Instruction, err error) batch {
	if err != nil {
		s.err = fmt.Errorf("%s %q: %w", verb, id, err)
	}
	return batch{[]solana.Instruction{instruction}, []string{verb + " " + id}, 1}
}

// writes blanks even stale rules, which would otherwise come back with their ring.
func (s *schedule) writes(verb string, zones []geofence.Zone, held map[string]piece) (units []batch) {
	for _, zone := range zones {
		old, exists := held[zone.ID]
		instructions, err := s.program.WriteZone(s.signer, zone, old.Rules != nil || old.StaleRules)
		if err != nil {
			s.err = fmt.Errorf("%s %q: %w", verb, zone.ID, err)
		}
		steps := []string{"rules of " + zone.ID, verb + " " + zone.ID}
		unit := batch{instructions, steps[len(steps)-len(instructions):], 1}
		if exists && old.lamports < s.rent { // rent has risen, and the program refuses the edit
			s.topUp += s.rent - old.lamports
			address, err := s.program.ZoneAddress(zone.ID)
			unit = s.step("top up", zone.ID, solana.Transfer(s.signer, address, s.rent-old.lamports), err).join(unit)
			unit.changes = 1
		}
		units = append(units, unit)
	}
	return units
}

func (s *schedule) deletion(id string) batch {
	instruction, err := s.program.DeleteZone(s.signer, id)
	return s.step("delete", id, instruction, err)
}

// add schedules one zone's edit, and returns how many temporary pieces it takes.
func (s *schedule) add(e edit) (scaffolds int, err error) {
	creates, updates := s.writes("create", e.create, nil), s.writes("update", e.update, e.held)
	var deletes []batch
	for _, p := range e.remove {
		deletes = append(deletes, s.deletion(p.ID))
	}
	if s.err != nil {
		return 0, s.err
	}
	if len(updates) > 0 {
		all := slices.Concat(creates, updates, deletes)
		if whole, n := s.next(all); n == len(all) {
			s.units[updating] = append(s.units[updating], whole)
			return 0, nil
		}
	}
	copies, err := e.scaffolding()
	if err != nil {
		return 0, err
	}
	creates = append(creates, s.writes("scaffold", copies, nil)...)
	for _, zone := range copies {
		deletes = append(deletes, s.deletion(zone.ID))
	}
	for phase, units := range [phaseCount][]batch{creates, updates, deletes} {
		s.units[phase] = append(s.units[phase], units...)
	}
	return len(copies), s.err
}

// next fills one transaction with the first n units, splitting none.
func (s *schedule) next(units []batch) (full batch, n int) {
	const runtimeLimit = 64 // instructions in any transaction
	var offered []solana.Instruction
	for _, unit := range units[:min(len(units), runtimeLimit)] {
		offered = append(offered, unit.instructions...)
	}
	room := s.terms.Fit(cmp.Or(s.signer, s.standIn), offered)
	for n < len(units) && len(full.steps)+len(units[n].steps) <= room && (s.maxChanges == 0 || full.changes+units[n].changes <= s.maxChanges) {
		full, n = full.join(units[n]), n+1
	}
	return full, n
}

func (s *schedule) pack() (phases [phaseCount][]batch, err error) {
	for phase, units := range s.units {
		for len(units) > 0 {
			full, n := s.next(units)
			if n == 0 {
				return phases, errors.New("an instruction is too large for a transaction")
			}
			phases[phase], units = append(phases[phase], full), units[n:]
		}
	}
	return phases, s.err
}
