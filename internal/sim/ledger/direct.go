package ledger

import (
	"bytes"
	"crypto/sha512"

	"github.com/gagliardetto/solana-go"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/geofence"
)

// finalSlot returns the slot for a direct edit, and moves the cluster on until that slot is final.
// A finalized slot that someone has seen must never change, but edits in a row may share one.
func (l *Ledger) finalSlot() uint64 {
	if tip := l.tip(); l.editSlot == 0 || l.editSlot+l.opts.FinalityLag != tip {
		l.editSlot = tip
		l.advanced += l.opts.FinalityLag
	}
	return l.editSlot
}

// Fund adds lamports to an address. Every node sees them at once, at every commitment.
func (l *Ledger) Fund(key solana.PublicKey, lamports uint64) {
	l.locked(func() { l.accounts.creditAlways(key, lamports) })
}

// Balance returns an address's lamports at the newest processed slot.
func (l *Ledger) Balance(key solana.PublicKey) uint64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.accounts.get(key, l.tip()).lamports
}

// SetAccount replaces an account, or removes it if lamports is 0, and leaves nothing in history.
// The change is final at once: the cluster moves on by up to FinalityLag slots.
func (l *Ledger) SetAccount(key, owner solana.PublicKey, lamports uint64, data []byte) {
	l.locked(func() {
		l.accounts.put(key, l.finalSlot(), account{lamports: lamports, data: bytes.Clone(data), owner: owner})
	})
}

// Land signs and runs a transaction with no node in between, and is final like SetAccount. It checks no size.
// A transaction that fails lands too; it panics if the payer cannot pay for one.
func (l *Ledger) Land(payer solana.PrivateKey, instructions ...solana.Instruction) solana.Signature {
	l.mu.Lock()
	defer l.mu.Unlock()
	tx, err := solana.NewTransaction(instructions, l.blockhash(l.tip()), solana.TransactionPayer(payer.PublicKey()))
	var raw []byte
	if err == nil {
		_, err = tx.Sign(func(solana.PublicKey) *solana.PrivateKey { return &payer })
	}
	if err == nil {
		raw, err = tx.MarshalBinary()
	}
	if err != nil {
		panic("ledger: " + err.Error())
	}
	if l.land(tx, raw); l.history.bySignature[tx.Signatures[0]] == nil {
		panic("ledger: the transaction of " + payer.PublicKey().String() + " did not land")
	}
	l.advanced += l.opts.FinalityLag
	return tx.Signatures[0]
}

// PutZone creates or replaces a zone as the admin, with no key or fee, and is final like SetAccount.
// It checks nothing, zeroes nothing, and the account grows if the vertices need it. It panics if polygonID is over 32 bytes.
func (l *Ledger) PutZone(polygonID string, zoneID uint64, latLng [][2]float64) {
	l.putRings(polygonID, zoneID, latLng)
}

// Publish is PutZone for a piece with its rules, or with none in place of any old ones.
// It panics if the piece has no vertex, or has rules and no room for them.
func (l *Ledger) Publish(piece geofence.Zone) {
	if len(piece.Ring) > skychain.MaxVertices && !piece.Rules.Equal(nil) {
		panic("ledger: the ring of " + piece.ID + " leaves no room for its rules")
	}
	var rings [][][2]float64
	for _, ring := range skychain.Rings(piece, len(piece.Ring) <= skychain.MaxVertices) {
		pairs := make([][2]float64, len(ring))
		for i, p := range ring {
			pairs[i] = [2]float64{p.Lat, p.Lng}
		}
		rings = append(rings, pairs)
	}
	l.putRings(piece.ID, piece.ZoneID, rings...)
}

func (l *Ledger) putRings(polygonID string, zoneID uint64, rings ...[][2]float64) {
	address, _ := mustDerive(l.opts.ProgramID, zoneSeed, []byte(polygonID))
	l.locked(func() {
		slot := l.finalSlot()
		authority := l.ensureAuthority(slot)
		data := l.accounts.get(address, slot).data
		var instructions [][]byte
		for _, ring := range rings {
			content := zone{zoneID, polygonID, l.opts.Admin, ring}.encode()
			data = append(content, data[min(len(content), len(data)):]...)
			instructions = append(instructions, writer(createZoneTag).text(polygonID).u64(zoneID).points(ring))
		}
		l.recordEdit(slot, l.programAccount(data, zoneSpace), []solana.PublicKey{l.opts.Admin, address, authority, systemProgram, l.opts.ProgramID},
			[]uint16{1, 2, 0, 3}, instructions...)
	})
}

// DeleteZone removes a zone in the manner of PutZone.
func (l *Ledger) DeleteZone(polygonID string) {
	address, _ := mustDerive(l.opts.ProgramID, zoneSeed, []byte(polygonID))
	l.locked(func() {
		slot := l.finalSlot()
		l.ensureAuthority(slot)
		l.recordEdit(slot, account{}, []solana.PublicKey{l.opts.Admin, address, l.opts.ProgramID},
			[]uint16{1, 0}, writer(deleteZoneTag).text(polygonID))
	})
}

func (l *Ledger) programAccount(content []byte, space int) account {
	data := make([]byte, max(space, len(content)))
	copy(data, content)
	return account{lamports: l.rentMinimum(len(data)), data: data, owner: l.opts.ProgramID}
}

func (l *Ledger) ensureAuthority(slot uint64) solana.PublicKey {
	if !l.accounts.get(l.authority, slot).exists() {
		l.accounts.put(l.authority, slot, l.programAccount(writer(authorityTag).key(l.opts.Admin), authoritySpace))
	}
	return l.authority
}

// recordEdit gives keys[1] a new state, and enters in history the instructions that would have done it.
// The first key stands as the signer, with a made-up signature; the last is the program.
func (l *Ledger) recordEdit(slot uint64, state account, keys []solana.PublicKey, accounts []uint16, instructions ...[]byte) solana.Signature {
	signature := solana.Signature(sha512.Sum512(writer(l.opts.Genesis).u64(uint64(len(l.history.records)))))
	tx := solana.Transaction{Signatures: []solana.Signature{signature}, Message: solana.Message{
		Header:          solana.MessageHeader{NumRequiredSignatures: 1, NumReadonlyUnsignedAccounts: uint8(len(keys) - 2)},
		AccountKeys:     keys,
		RecentBlockhash: l.blockhash(slot),
	}}
	for _, data := range instructions {
		tx.Message.Instructions = append(tx.Message.Instructions, solana.CompiledInstruction{ProgramIDIndex: uint16(len(keys) - 1), Accounts: accounts, Data: data})
	}
	raw, err := tx.MarshalBinary()
	if err != nil {
		panic("ledger: " + err.Error())
	}
	entry := &record{Transaction: Transaction{Signature: signature, Slot: slot}, raw: raw, direct: true}
	entry.before = l.balances(keys, slot)
	l.accounts.put(keys[1], slot, state)
	entry.after = l.balances(keys, slot)
	l.history.add(entry, keys)
	return signature
}

// Logs returns every DroneLogs account at the newest processed slot, in order of creation.
func (l *Ledger) Logs() []Log {
	l.mu.Lock()
	defer l.mu.Unlock()
	isLog := func(data []byte) bool { return bytes.HasPrefix(data, []byte(logTag)) }
	var logs []Log
	for _, found := range l.accounts.ownedBy(l.opts.ProgramID, l.tip(), isLog) {
		r := reader{rest: found.data[len(logTag):]}
		if log := readLog(&r); !r.bad {
			log.Address = found.key
			logs = append(logs, log)
		}
	}
	return logs
}
