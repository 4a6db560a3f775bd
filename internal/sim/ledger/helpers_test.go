package ledger_test

import (
	"crypto/ed25519"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"net/http"
	"reflect"
	"testing"

	"github.com/gagliardetto/solana-go"
	"github.com/gagliardetto/solana-go/rpc"
	"github.com/gagliardetto/solana-go/rpc/jsonrpc"

	"skyagent/internal/sim/ledger"
)

const (
	sol      = 1_000_000_000
	logRent  = 1_036_320
	takeoff  = 1797811200
	serial   = "DRONE-001"
	fee      = 5000
	minFunds = 650_240
)

var (
	program   = solana.MustPublicKeyFromBase58("Hy29fH4BaM5PtuoVMPfQMwenb3d1ELBbfXq4YzuFxGDd")
	authority = solana.MustPublicKeyFromBase58("A73iCJFHqT7VoQ3rzAC4yapVAQ1VTypxP5McPgiB5m1L")
	airport   = solana.MustPublicKeyFromBase58("2uh3NNHmQvy1a33bRJBvrVDpB6gXj7wZfEJ63ZqLSNJN")
	wallet    = solana.PrivateKey(ed25519.NewKeyFromSeed(make([]byte, 32)))
	owner     = wallet.PublicKey()
	triangle  = [][2]float64{{45, -73}, {45.1, -73}, {45, -73.1}}
)

// cluster is a ledger that only Advance moves, with a client on loopback and a funded admin wallet.
type cluster struct {
	*ledger.Ledger
	t   *testing.T
	rpc *rpc.Client
}

func start(t *testing.T, opts ledger.Options) *cluster {
	opts.SlotTime, opts.Admin = -1, owner
	l := ledger.New(opts)
	l.Fund(owner, sol)
	server := must(l.Listen())
	t.Cleanup(server.Close)
	return &cluster{l, t, rpc.New(server.URL)}
}

func clientOver(transport http.RoundTripper) *rpc.Client {
	return rpc.NewWithCustomRPCClient(jsonrpc.NewClientWithOpts("http://127.0.0.1",
		&jsonrpc.RPCClientOpts{HTTPClient: &http.Client{Transport: transport}}))
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s = %v, want %v", what, got, want)
	}
}

func asJSON(value any) string { return string(must(json.Marshal(value))) }

func code(err error) int {
	if failed, ok := errors.AsType[*jsonrpc.RPCError](err); ok {
		return failed.Code
	}
	return 0
}

func (c *cluster) sign(instructions []solana.Instruction, opts ...solana.TransactionOption) *solana.Transaction {
	hash := must(c.rpc.GetLatestBlockhash(c.t.Context(), rpc.CommitmentFinalized)).Value.Blockhash
	tx := must(solana.NewTransaction(instructions, hash, append(opts, solana.TransactionPayer(owner))...))
	must(tx.Sign(func(solana.PublicKey) *solana.PrivateKey { return &wallet }))
	return tx
}

// send returns the preflight's error as JSON, which is null if the transaction was accepted.
func (c *cluster) send(tx *solana.Transaction) string {
	c.t.Helper()
	_, err := c.rpc.SendTransaction(c.t.Context(), tx)
	if err == nil {
		return "null"
	}
	failed, _ := errors.AsType[*jsonrpc.RPCError](err)
	if code(err) != -32002 {
		c.t.Fatal(err)
	}
	return asJSON(failed.Data.(map[string]any)["err"])
}

func (c *cluster) sendUnchecked(tx *solana.Transaction) solana.Signature {
	return must(c.rpc.SendTransactionWithOpts(c.t.Context(), tx, rpc.TransactionOpts{SkipPreflight: true}))
}

// run sends the instructions and waits for finality.
func (c *cluster) run(instructions ...solana.Instruction) string {
	defer c.Advance(2)
	return c.send(c.sign(instructions))
}

func pack(prefix string, values ...any) []byte {
	data := must(hex.DecodeString(prefix))
	for _, value := range values {
		if text, ok := value.(string); ok {
			data = append(binary.LittleEndian.AppendUint32(data, uint32(len(text))), text...)
		} else {
			data = must(binary.Append(data, binary.LittleEndian, value))
		}
	}
	return data
}

func list(instructions ...solana.Instruction) []solana.Instruction { return instructions }

func logAddress(time uint64) solana.PublicKey {
	address, _, _ := solana.FindProgramAddress([][]byte{[]byte("drone_log"), []byte(serial), owner[:], binary.BigEndian.AppendUint64(nil, time)}, program)
	return address
}

func creating(address solana.PublicKey, data []byte) solana.Instruction {
	return solana.NewInstruction(program, solana.AccountMetaSlice{
		solana.Meta(address).WRITE(), solana.Meta(owner).WRITE().SIGNER(), solana.Meta(solana.SystemProgramID),
	}, data)
}

func logData(name string, time uint64, lat float64) []byte {
	return pack("49fa27030e6d25f2", name, time, lat, -73.5)
}

func logAt(time uint64) solana.Instruction {
	return creating(logAddress(time), logData(serial, time, 45.5))
}

func logs(n uint64) (instructions []solana.Instruction) {
	for i := range n {
		instructions = append(instructions, logAt(takeoff+i))
	}
	return instructions
}

func setAuthority(key solana.PublicKey) solana.Instruction {
	return creating(authority, pack("85fa25156ea31a79", key))
}

func putAirport(points [][2]float64) solana.Instruction {
	return solana.NewInstruction(program, solana.AccountMetaSlice{
		solana.Meta(airport).WRITE(), solana.Meta(authority), solana.Meta(owner).WRITE().SIGNER(), solana.Meta(solana.SystemProgramID),
	}, pack("32f4a91299c34ac2", "mtl-airport", uint64(1), uint32(len(points)), points))
}

func deleteAirport() solana.Instruction {
	return solana.NewInstruction(program, solana.AccountMetaSlice{solana.Meta(airport).WRITE(), solana.Meta(owner).SIGNER()},
		pack("75bff582f70c6ee1", "mtl-airport"))
}

func memo(text string) solana.Instruction {
	return solana.NewInstruction(solana.MemoProgramID, nil, []byte(text))
}

func budget(tag string, value any) solana.Instruction {
	return solana.NewInstruction(solana.ComputeBudget, nil, pack(tag, value))
}

func transfer(to solana.PublicKey, lamports uint64) solana.Instruction {
	return solana.NewInstruction(solana.SystemProgramID,
		solana.AccountMetaSlice{solana.Meta(owner).WRITE().SIGNER(), solana.Meta(to).WRITE()}, pack("02000000", lamports))
}

func v1() solana.TransactionOption {
	return solana.TransactionV1Config(solana.TransactionConfig{}.
		WithComputeUnitLimit(1_000_000).WithLoadedAccountsDataSizeLimit(1 << 20).WithPriorityFee(77))
}
