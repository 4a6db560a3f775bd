package publish

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"fmt"
	"net/http"
	"path/filepath"
	"reflect"
	"testing"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/chain/solana"
	"skyagent/internal/geofence"
	"skyagent/internal/sim/ledger"
)

var (
	admin    = seededKey(1)
	stranger = seededKey(2)
	program  = skychain.Program{ID: seededKey(3).PublicKey()}
)

func seededKey(seed byte) solana.PrivateKey {
	return solana.PrivateKey(ed25519.NewKeyFromSeed(bytes.Repeat([]byte{seed}, ed25519.SeedSize)))
}

// chain is a simulated ledger whose authority is set. Runs reach it through front.
type chain struct {
	*ledger.Ledger
	t       *testing.T
	front   http.Handler
	history string
}

func newChain(t *testing.T, options ledger.Options) *chain {
	options.ProgramID, options.Admin = program.ID, admin.PublicKey()
	c := &chain{Ledger: ledger.New(options), t: t, history: filepath.Join(t.TempDir(), "history.jsonl")}
	c.front = c.Ledger
	c.Fund(admin.PublicKey(), solana.LamportsPerSOL)
	address, err := program.AuthorityAddress()
	c.check(err)
	c.SetAccount(address, program.ID, 1e6, append(bytes.Clone(skychain.AuthorityDiscriminator), admin.PublicKey().Bytes()...))
	return c
}

func (c *chain) check(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatal(err)
	}
}

func (c *chain) connect(node http.Handler, key solana.PrivateKey) *Registry {
	client, err := solana.New(solana.Options{Cluster: "localnet", URLs: []string{"http://127.0.0.1:1"}, Transport: ledger.HandlerTransport(node)})
	c.check(err)
	return &Registry{Client: client, Program: program, Key: key}
}

// publish is one run of an import.
func (c *chain) publish(ctx context.Context, key solana.PrivateKey, pieces []geofence.Zone) (plan *Plan, result *Result, err error) {
	r := c.connect(c.front, key)
	r.History, err = OpenHistory(c.history, "import")
	c.check(err)
	defer func() { c.check(r.History.Close(err)) }()
	if plan, err = r.PlanImport(ctx, pieces, nil); err == nil {
		result, err = r.Apply(ctx, plan)
	}
	return plan, result, err
}

func (c *chain) held() holdings {
	held, err := c.connect(c.Ledger, nil).holdings(c.t.Context())
	if err != nil {
		c.t.Error(err)
	}
	return held
}

func (c *chain) wantExactly(pieces []geofence.Zone) {
	c.t.Helper()
	got, want := map[string]geofence.Zone{}, map[string]geofence.Zone{}
	for _, zone := range c.held() {
		for _, p := range zone {
			got[p.ID] = p.Zone.Zone
		}
	}
	for _, p := range pieces {
		want[p.ID] = p
	}
	if !reflect.DeepEqual(got, want) {
		c.t.Fatalf("the chain holds\n%v\nwant\n%v", got, want)
	}
}

// strips cuts a zone at these latitudes, which are in thousandths of a degree.
func strips(name string, cuts ...int) (pieces []geofence.Zone) {
	for i := range len(cuts) - 1 {
		south, north := float64(cuts[i])/1000, float64(cuts[i+1])/1000
		ring := []geofence.Point{{Lat: south}, {Lat: south, Lng: 1}, {Lat: north, Lng: 1}, {Lat: north}}
		pieces = append(pieces, geofence.Zone{ID: fmt.Sprintf("%s#%d", name, i+1), ZoneID: 7, Ring: ring})
	}
	return pieces
}

func evenStrips(name string, n, width int) []geofence.Zone {
	cuts := make([]int, n+1)
	for i := range cuts {
		cuts[i] = i * width
	}
	return strips(name, cuts...)
}
