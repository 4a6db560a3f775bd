package ledger

import (
	"encoding/binary"

	"github.com/gagliardetto/solana-go"
)

// Code sizes count towards a transaction's loaded data. SkyChain's is an estimate.
const (
	skyChainCodeSize = 250_000
	memoCodeSize     = 74_800
)

var (
	systemProgram     = solana.PublicKey{}
	budgetProgram     = solana.MustPublicKeyFromBase58("ComputeBudget111111111111111111111111111111")
	memoProgram       = solana.MustPublicKeyFromBase58("MemoSq4gqABAXKb96qnH8TysNcWxMyWCqXgDLGmfcHr")
	nativeLoader      = solana.MustPublicKeyFromBase58("NativeLoader1111111111111111111111111111111")
	classicLoader     = solana.MustPublicKeyFromBase58("BPFLoader2111111111111111111111111111111111")
	upgradeableLoader = solana.MustPublicKeyFromBase58("BPFLoaderUpgradeab1e11111111111111111111111")
	sysvarOwner       = solana.MustPublicKeyFromBase58("Sysvar1111111111111111111111111111111111111")
	v1Feature         = solana.MustPublicKeyFromBase58("txv1aq4pp281K9um3tnPgkfX8UqtFT6wcVW3hNezGLL")
)

// deploy creates the accounts that exist from slot 0.
func (l *Ledger) deploy() {
	create := func(key, owner solana.PublicKey, data []byte, executable bool) {
		l.accounts.put(key, 0, account{l.rentMinimum(len(data)), data, owner, executable})
	}
	create(systemProgram, nativeLoader, []byte("system_program"), true)
	create(budgetProgram, nativeLoader, []byte("compute_budget_program"), true)
	create(memoProgram, classicLoader, make([]byte, memoCodeSize), true)

	const programTag, codeTag = 2, 3
	codeAddress, _ := mustDerive(upgradeableLoader, l.opts.ProgramID[:])
	code := make([]byte, skyChainCodeSize)
	code[0] = codeTag
	create(codeAddress, upgradeableLoader, code, false)
	create(l.opts.ProgramID, upgradeableLoader, append(binary.LittleEndian.AppendUint32(nil, programTag), codeAddress[:]...), true)

	if !l.opts.NoV1 {
		create(v1Feature, solana.FeatureProgramID, binary.LittleEndian.AppendUint64([]byte{1}, 0), false)
	}
}

// codeAddress returns the account that holds an upgradeable program's code.
func codeAddress(a account) (solana.PublicKey, bool) {
	if a.owner != upgradeableLoader || !a.executable {
		return solana.PublicKey{}, false
	}
	return solana.PublicKeyFromBytes(a.data[4:]), true
}

func mustDerive(program solana.PublicKey, seeds ...[]byte) (solana.PublicKey, uint8) {
	address, bump, err := solana.FindProgramAddress(seeds, program)
	if err != nil {
		panic("ledger: a seed is longer than 32 bytes: " + err.Error())
	}
	return address, bump
}
