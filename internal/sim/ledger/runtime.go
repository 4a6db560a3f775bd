package ledger

import (
	"fmt"
	"slices"

	"github.com/gagliardetto/solana-go"
)

const (
	maxAccountLocks = 64
	maxTraceLength  = 64
	accountOverhead = 64
	maxLogBytes     = 10_000
	builtinUnits    = 150
)

// txAccount is a transaction's working copy of an account.
type txAccount struct {
	account
	key              solana.PublicKey
	signer, writable bool
}

// execution is one run of a transaction. It changes nothing until it is committed.
type execution struct {
	ledger   *Ledger
	message  *solana.Message
	slot     uint64
	accounts []*txAccount
	budget   budget

	err *failure
	// charged says that the transaction got far enough to land and pay its fee.
	charged                 bool
	fee, units, loadedBytes uint64
	trace, logsWritten      int
	messages                []string
	messageBytes            int
	// abortReason is what the log says in place of ProgramFailedToComplete.
	abortReason string
}

// execute runs a transaction on the state at slot, making its checks in Agave's order.
func (l *Ledger) execute(tx *solana.Transaction, slot, maxAge uint64) *execution {
	e := &execution{ledger: l, message: &tx.Message, slot: slot, messages: []string{}}
	if e.err = e.admit(tx.Signatures[0], maxAge); e.err != nil {
		return e
	}
	for _, step := range []func() *failure{e.chargeFee, e.checkLoad, e.runInstructions} {
		if e.err = step(); e.err != nil {
			break
		}
	}
	return e
}

func (e *execution) admit(signature solana.Signature, maxAge uint64) (err *failure) {
	l, m := e.ledger, e.message
	switch {
	case l.opts.NoV1 && m.GetVersion() == solana.MessageVersionV1:
		return failVersion
	case len(m.AccountKeys) > maxAccountLocks:
		return failTooManyLocks
	case m.HasDuplicates():
		return failLoadedTwice
	case !l.isRecent(m.RecentBlockhash, e.slot, maxAge):
		return failBlockhashNotFound
	case l.history.landed(signature, e.slot) != nil:
		return failAlreadyProcessed
	}
	for _, key := range m.AccountKeys {
		state := l.accounts.get(key, e.slot)
		e.accounts = append(e.accounts, &txAccount{state, key, m.IsSigner(key), m.IsWritableStatic(key) && !state.executable})
	}
	e.budget, err = readBudget(m)
	return err
}

func (e *execution) chargeFee() *failure {
	payer := e.accounts[0]
	e.fee = saturatingAdd(lamportsPerSignature*uint64(e.message.Header.NumRequiredSignatures), e.budget.priorityFee)
	switch {
	case !payer.exists():
		return failAccountNotFound
	case payer.owner != systemProgram || len(payer.data) > 0:
		return failFeeAccount
	case payer.lamports < e.fee:
		return failFeeFunds
	}
	before := payer.account
	payer.lamports -= e.fee
	if !e.rentAllows(before, payer.account) {
		return failRent(0)
	}
	e.charged = true
	return nil
}

// rentAllows lets an account end empty or exempt. One already short of rent may only be drained.
func (e *execution) rentAllows(before, after account) bool {
	short := func(a account) bool { return a.exists() && a.lamports < e.ledger.rentMinimum(len(a.data)) }
	return !short(after) || short(before) && len(before.data) == len(after.data) && after.lamports <= before.lamports
}

func (e *execution) checkLoad() *failure {
	for _, a := range e.accounts {
		if a.exists() {
			e.loadedBytes += accountOverhead + uint64(len(a.data))
		}
		if code, ok := codeAddress(a.account); ok && !slices.Contains(e.message.AccountKeys, code) {
			e.loadedBytes += accountOverhead + uint64(len(e.ledger.accounts.get(code, e.slot).data))
		}
	}
	if e.loadedBytes > e.budget.loadedBytes {
		return failLoadedData
	}
	for _, instruction := range e.message.Instructions {
		switch program := e.accounts[instruction.ProgramIDIndex]; {
		case !program.exists():
			return failProgramNotFound
		case !program.executable:
			return failInvalidProgram
		}
	}
	return nil
}

func (e *execution) runInstructions() *failure {
	before := make([]account, len(e.accounts))
	for i, a := range e.accounts {
		before[i] = a.account
	}
	for i, instruction := range e.message.Instructions {
		if err := e.runInstruction(instruction); err != nil {
			return err.inInstruction(i)
		}
	}
	for i, a := range e.accounts {
		if a.writable && !e.rentAllows(before[i], a.account) {
			return failRent(i)
		}
	}
	return nil
}

func (e *execution) runInstruction(instruction solana.CompiledInstruction) *failure {
	accounts := make([]*txAccount, len(instruction.Accounts))
	for i, index := range instruction.Accounts {
		accounts[i] = e.accounts[index]
	}
	program := e.accounts[instruction.ProgramIDIndex].key
	return e.invoke(program, 1, func() *failure {
		switch program {
		case budgetProgram:
			return nil
		case systemProgram:
			return e.runSystem(accounts, instruction.Data)
		case memoProgram:
			return e.runMemo(accounts, instruction.Data)
		default:
			return e.runSkyChain(accounts, instruction.Data)
		}
	})
}

// invoke runs body as one entry in the instruction trace, and logs around it as the runtime does.
func (e *execution) invoke(program solana.PublicKey, depth int, body func() *failure) (err *failure) {
	if e.trace++; e.trace > maxTraceLength {
		return failTraceLength
	}
	e.logf("Program %s invoke [%d]", program, depth)
	if program == systemProgram || program == budgetProgram {
		if err = e.consume(builtinUnits); err == nil {
			err = body()
		}
	} else {
		start := e.units
		err = body()
		e.logf("Program %s consumed %d of %d compute units", program, e.units-start, e.budget.units-start)
	}
	switch err {
	case nil:
		e.logf("Program %s success", program)
	case failToComplete:
		e.logf("Program %s failed: %s", program, e.abortReason)
	default:
		e.logf("Program %s failed: %s", program, err.text)
	}
	return err
}

// consume spends units in a builtin or a system call.
func (e *execution) consume(units uint64) *failure {
	if e.units += units; e.units > e.budget.units {
		e.units = e.budget.units
		return failBudget
	}
	return nil
}

// compute spends units in a program's own code, where running out is a different error.
func (e *execution) compute(units uint64) *failure {
	if e.consume(units) != nil {
		return e.abort("exceeded CUs meter at BPF instruction")
	}
	return nil
}

func (e *execution) abort(reason string) *failure {
	e.abortReason = reason
	return failToComplete
}

func (e *execution) logf(format string, args ...any) {
	if e.messageBytes >= maxLogBytes {
		return
	}
	line := fmt.Sprintf(format, args...)
	if e.messageBytes += len(line); e.messageBytes >= maxLogBytes {
		line = "Log truncated"
	}
	e.messages = append(e.messages, line)
}

// land runs a transaction at the tip and keeps the result, unless a leader would leave it out.
func (l *Ledger) land(tx *solana.Transaction, raw []byte) {
	slot, keys := l.tip(), tx.Message.AccountKeys
	e := l.execute(tx, slot, maxBlockhashAge)
	if !e.charged {
		return
	}
	entry := &record{raw: raw, before: l.balances(keys, slot), messages: e.messages, units: e.units, Transaction: Transaction{
		Signature: tx.Signatures[0], Slot: slot, Fee: e.fee, Err: e.err.json(),
		V1: tx.Message.GetVersion() == solana.MessageVersionV1, Memos: memos(&tx.Message),
	}}
	if e.err == nil {
		entry.Logs = e.logsWritten
		for _, a := range e.accounts {
			if a.writable {
				l.accounts.put(a.key, slot, a.account)
			}
		}
	} else {
		payer := l.accounts.get(keys[0], slot)
		payer.lamports -= e.fee
		l.accounts.put(keys[0], slot, payer)
	}
	entry.after = l.balances(keys, slot)
	l.history.add(entry, keys)
}
