package ledger

import "github.com/gagliardetto/solana-go"

const (
	systemTransferTag = 2

	systemAlreadyInUse      = 0
	systemInsufficientFunds = 1
)

// runSystem knows only Transfer at the top level.
func (e *execution) runSystem(accounts []*txAccount, data []byte) *failure {
	r := reader{rest: data}
	tag, lamports := r.u32(), r.u64()
	if r.bad || tag != systemTransferTag {
		return failInstructionData
	}
	if len(accounts) < 2 {
		return failMissingAccount
	}
	return e.transfer(accounts[0], accounts[1], lamports)
}

func (e *execution) transfer(from, to *txAccount, lamports uint64) *failure {
	switch {
	case !from.signer:
		e.logf("Transfer: `from` account %s must sign", from.key)
		return failMissingSignature
	case len(from.data) > 0:
		e.logf("Transfer: `from` must not carry data")
		return failArgument
	case from.lamports < lamports:
		e.logf("Transfer: insufficient lamports %d, need %d", from.lamports, lamports)
		return failCustom(systemInsufficientFunds)
	case from.owner != systemProgram && lamports > 0:
		return failExternalSpend
	case !from.writable || !to.writable:
		return failReadonlyLamports
	}
	from.lamports -= lamports
	to.lamports += lamports
	return nil
}

func (e *execution) allocate(a *txAccount, space int) *failure {
	if len(a.data) > 0 || a.owner != systemProgram {
		e.logf("Allocate: account Address { address: %s, base: None } already in use", a.key)
		return failCustom(systemAlreadyInUse)
	}
	a.data = make([]byte, space)
	return nil
}

// callSystem is a program's call into System, which needs to write the given accounts.
func (e *execution) callSystem(body func() *failure, written ...*txAccount) *failure {
	if err := e.consume(callUnits); err != nil {
		return err
	}
	for _, a := range written {
		if !a.writable {
			e.logf("%s's writable privilege escalated", a.key)
			return failPrivilege
		}
	}
	return e.invoke(systemProgram, 2, body)
}

// createAccount is Anchor's init: one call for an empty address, up to three for one that holds lamports.
func (e *execution) createAccount(a, payer *txAccount, space int, owner solana.PublicKey) *failure {
	rent := e.ledger.rentMinimum(space)
	fund := func() *failure { return e.transfer(payer, a, rent-a.lamports) }
	allocate := func() *failure { return e.allocate(a, space) }
	assign := func() *failure { a.owner = owner; return nil }
	if !a.exists() {
		return e.callSystem(func() *failure { return firstFailure(allocate, assign, fund) }, payer, a)
	}
	if a.lamports < rent {
		if err := e.callSystem(fund, payer, a); err != nil {
			return err
		}
	}
	if err := e.callSystem(allocate, a); err != nil {
		return err
	}
	return e.callSystem(assign, a)
}

func firstFailure(steps ...func() *failure) *failure {
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}
