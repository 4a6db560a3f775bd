package ledger_test

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/gagliardetto/solana-go"
	"github.com/gagliardetto/solana-go/rpc"

	"skyagent/internal/sim/ledger"
)

func zoneQuery() *rpc.GetProgramAccountsOpts {
	return &rpc.GetProgramAccountsOpts{Encoding: solana.EncodingBase64, Filters: []rpc.RPCFilter{
		{Memcmp: &rpc.RPCFilterMemcmp{Bytes: pack("100f531e3e926dea")}},
	}}
}

func TestCommitmentAndStatusCache(t *testing.T) {
	c := start(t, ledger.Options{FinalityLag: 32})
	signature := c.sendUnchecked(c.sign(logs(1)))
	status := func(search bool) rpc.ConfirmationStatusType {
		if s := must(c.rpc.GetSignatureStatuses(t.Context(), search, signature)).Value[0]; s != nil {
			return s.ConfirmationStatus
		}
		return ""
	}
	for _, step := range []struct {
		slots     uint64
		status    rpc.ConfirmationStatusType
		finalized uint64
	}{{0, "processed", 0}, {31, "confirmed", 0}, {1, "finalized", logRent}, {300, "finalized", logRent}, {1, "", logRent}} {
		c.Advance(step.slots)
		equal(t, "status", status(false), step.status)
		equal(t, "finalized balance", must(c.rpc.GetBalance(t.Context(), logAddress(takeoff), rpc.CommitmentFinalized)).Value, step.finalized)
	}
	c.HideStatuses(true)
	equal(t, "hidden", status(true), "")
	c.HideStatuses(false)
	equal(t, "searched", status(true), "finalized")
	c.PruneHistory()
	equal(t, "pruned", status(true), "")
	equal(t, "first block", must(c.rpc.GetFirstAvailableBlock(t.Context())), c.Slot())
}

func TestDirectEditsAreFinalAndNewerThanAnySnapshot(t *testing.T) {
	c := start(t, ledger.Options{})
	c.run(logAt(takeoff))
	c.PutZone("a", 1, triangle)
	c.PutZone("b", 1, triangle)
	first := must(c.rpc.GetProgramAccountsWithContext(t.Context(), program, zoneQuery()))
	equal(t, "zones", len(first.Value), 2)
	c.DeleteZone("a")
	equal(t, "zones after delete", len(must(c.rpc.GetProgramAccountsWithOpts(t.Context(), program, zoneQuery()))), 1)
	newest := must(c.rpc.GetSignaturesForAddress(t.Context(), owner))[0]
	equal(t, "delete is newer than the snapshot", newest.Slot > first.Context.Slot, true)
	deletion := must(must(c.rpc.GetTransaction(t.Context(), newest.Signature, nil)).Transaction.GetTransaction())
	equal(t, "named address", deletion.Message.AccountKeys[1], first.Value[0].Pubkey)

	behind, query := clientOver(ledger.HandlerTransport(c.Node(2))), zoneQuery()
	equal(t, "zones on a lagging node", len(must(behind.GetProgramAccountsWithOpts(t.Context(), program, query))), 2)
	query.MinContextSlot = &newest.Slot
	_, err := behind.GetProgramAccountsWithContext(t.Context(), program, query)
	equal(t, "below the floor", code(err), -32016)
	_, err = behind.SendTransaction(t.Context(), c.sign(list(memo("x"))))
	equal(t, "new blockhash is unknown", strings.Contains(fmt.Sprint(err), "BlockhashNotFound"), true)
}

func TestHistory(t *testing.T) {
	c := start(t, ledger.Options{})
	c.run(memo("one"), memo("three"))
	c.run(memo("two"))
	tx := c.sign(logs(2), v1())
	c.send(tx)
	equal(t, "finalized entries", len(must(c.rpc.GetSignaturesForAddress(t.Context(), owner))), 2)
	c.Advance(2)
	page := func(opts rpc.GetSignaturesForAddressOpts) ([]*rpc.TransactionSignature, error) {
		return c.rpc.GetSignaturesForAddressWithOpts(t.Context(), owner, &opts)
	}
	all := must(page(rpc.GetSignaturesForAddressOpts{}))
	equal(t, "memo", *all[2].Memo, "[3] one; [5] three")
	equal(t, "limit", must(page(rpc.GetSignaturesForAddressOpts{Limit: new(1)})), all[:1])
	equal(t, "between", must(page(rpc.GetSignaturesForAddressOpts{Before: all[0].Signature, Until: all[2].Signature})), all[1:2])

	_, err := c.rpc.GetTransaction(t.Context(), all[0].Signature, &rpc.GetTransactionOpts{MaxSupportedTransactionVersion: new(uint64(0))})
	equal(t, "version too new", code(err), -32015)
	for _, encoding := range []solana.EncodingType{solana.EncodingBase64, ""} {
		got := must(c.rpc.GetTransaction(t.Context(), all[0].Signature, &rpc.GetTransactionOpts{Encoding: encoding, MaxSupportedTransactionVersion: new(uint64(1))}))
		equal(t, "transaction", must(got.Transaction.GetTransaction()).MustToBase64(), tx.MustToBase64())
		equal(t, "spent", got.Meta.PreBalances[0]-got.Meta.PostBalances[0], 2*logRent+got.Meta.Fee)
		equal(t, "log line", got.Meta.LogMessages[1], "Program log: Instruction: CreateDroneLog")
	}
	c.PruneHistory()
	_, err = page(rpc.GetSignaturesForAddressOpts{Until: all[2].Signature})
	equal(t, "pruned cursor", code(err), -32020)
	equal(t, "pruned entries", len(must(page(rpc.GetSignaturesForAddressOpts{}))), 0)
}

func TestReads(t *testing.T) {
	const devnet = "EtWTRABZaYq6iMfeYKouRu166VU2xqa1wcaWoxPkrZBG"
	c, ctx, stranger := start(t, ledger.Options{Genesis: devnet}), t.Context(), solana.PublicKey{7}
	equal(t, "genesis", must(c.rpc.GetGenesisHash(ctx)).String(), devnet)
	equal(t, "health", must(c.rpc.GetHealth(ctx)), "ok")
	epoch := must(c.rpc.GetEpochInfo(ctx, rpc.CommitmentFinalized))
	equal(t, "slot", epoch.AbsoluteSlot, c.Slot()-2)
	equal(t, "height is below slot", epoch.BlockHeight < epoch.AbsoluteSlot, true)

	must(c.rpc.RequestAirdrop(ctx, stranger, sol, ""))
	c.PutZone("mtl-airport", 5, triangle)
	accounts := must(c.rpc.GetMultipleAccounts(ctx, program, solana.PublicKey{8}, stranger)).Value
	equal(t, "executable", accounts[0].Executable, true)
	equal(t, "missing", accounts[1], nil)
	equal(t, "airdrop", accounts[2].Lamports, sol)
	_, err := c.rpc.GetMultipleAccounts(ctx, make([]solana.PublicKey, 101)...)
	equal(t, "101 accounts", code(err), -32602)

	query := zoneQuery()
	query.Filters, query.DataSlice = []rpc.RPCFilter{{DataSize: 316}}, &rpc.DataSlice{Offset: new(uint64(8)), Length: new(uint64(2))}
	sliced := must(c.rpc.GetProgramAccountsWithOpts(ctx, program, query))
	equal(t, "matches", len(sliced), 1)
	equal(t, "slice", sliced[0].Account.Data.GetBinary(), []byte{5, 0})
	equal(t, "requests", c.Requests()["getMultipleAccounts"], 2)
}

func BenchmarkScan100000ZonesAmong200000Logs(b *testing.B) {
	l := ledger.New(ledger.Options{SlotTime: -1})
	for i := range 100_000 {
		l.PutZone(fmt.Sprint("zone", i), 1, triangle)
	}
	for i := range 200_000 {
		l.SetAccount(solana.PublicKey{1, byte(i), byte(i >> 8), byte(i >> 16)}, program, logRent, make([]byte, 76))
	}
	client := http.Client{Transport: l.Transport()}
	call := fmt.Sprintf(`{"jsonrpc":"2.0","id":1,"method":"getProgramAccounts","params":["%s",{"encoding":"base64","filters":[{"dataSize":316}]}]}`, program)
	for b.Loop() {
		response, err := client.Post("http://127.0.0.1", "application/json", strings.NewReader(call))
		if err != nil {
			b.Fatal(err)
		}
		b.SetBytes(must(io.Copy(io.Discard, response.Body)))
		_ = response.Body.Close()
	}
}
