package identity

import (
	"cmp"
	"crypto/rand"

	"skyagent/internal/chain/solana"
	"skyagent/internal/config"
	"skyagent/internal/platform/machine"
	"skyagent/internal/status/health"
)

// Finding is how a key stands to the config and the machine that use it.
type Finding struct {
	Claim                    // never zero: a key that nothing claims is the config's
	MovedBy     machine.Kind // what showed another machine, now or since the operator last settled it
	ConfirmedBy machine.Kind // what shows the same machine now; "" if nothing is known both times

	configured string
}

// Reused reports whether the key was made for another serial than the config's.
func (f Finding) Reused() bool { return f.Serial != f.configured }

// FormerSerials are the names that this aircraft had before it was renamed.
func (f Finding) FormerSerials() []string {
	if f.Reused() {
		return nil
	}
	return f.former
}

// Report raises or withdraws the two problems.
func (f Finding) Report(board *health.Board) {
	board.SetIf(f.Reused(), health.KeyReused, "the config says %q, but its key was made for %q: two aircraft may be signing with one key", f.configured, f.Serial)
	board.SetIf(f.MovedBy != "", health.CardMoved, "this key and state folder have moved to another machine, as the %s differed: if they were copied, two aircraft sign with one key", f.MovedBy)
}

// Checker compares one key's notes with its config and a machine.
type Checker struct {
	Config  *config.Config
	Address solana.PublicKey
	Root    string // of the machine

	known Claim // for when no note can be written: the flight record is locked while the daemon runs
}

// Check writes nothing.
func (c *Checker) Check() Finding {
	finding, _ := c.check(readNote(statePath(c.Config), c.Address))
	return finding
}

// Keep is Check for the daemon, which notes what is new. The finding holds even with an error.
func (c *Checker) Keep() (Finding, error) {
	before := readNote(statePath(c.Config), c.Address)
	finding, after := c.check(before)
	if path := c.Config.Keypair + KeySuffix; readNote(path, c.Address).Serial == "" && HoldsKey(c.Config.Keypair, c.Address) {
		_ = note{Address: c.Address, Serial: after.Serial, Former: after.Former}.write(path) // the state folder's stands in for it
	}
	if after.sum() == before.sum() {
		return finding, nil
	}
	return finding, after.write(statePath(c.Config))
}

func (c *Checker) check(n note) (Finding, note) {
	claim := c.claim()
	n.Address, n.Serial, n.Former, n.Salt = c.Address, claim.Serial, claim.former, cmp.Or(n.Salt, rand.Text())
	finding := Finding{Claim: claim, configured: c.Config.Serial}
	now := machine.Read(c.Root).Hashed(n.Salt)
	switch by, differs := machine.Compare(n.Machine, now); {
	case n.MovedBy != "":
	case differs:
		n.MovedBy = by
	default:
		n.Machine, finding.ConfirmedBy = n.Machine.With(now), by
	}
	finding.MovedBy = n.MovedBy
	return finding, n
}

func (c *Checker) claim() Claim {
	cfg := c.Config
	if c.known.Serial == cfg.Serial { // a daemon keeps its serial through a rename, until it is reloaded
		return c.known
	}
	if claim := notedClaim(cfg.Keypair, cfg.StateDir, c.Address); claim.Serial != "" {
		c.known = claim
	} else if c.known.Serial == "" {
		c.known, _ = ownClaim(cfg.Keypair, cfg.StateDir, c.Address) // the logger reports a record that cannot be read
	}
	c.known.Serial = cmp.Or(c.known.Serial, cfg.Serial)
	return c.known
}
