//go:build conformance

// Package conformance holds the agent and its simulators to independent peers. Start it with conformance/run.
package conformance

import (
	"bufio"
	"bytes"
	"cmp"
	"crypto/ed25519"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/gagliardetto/solana-go"
	"github.com/gagliardetto/solana-go/rpc"

	"skyagent/internal/chain/skychain"
	agent "skyagent/internal/chain/solana"
	"skyagent/internal/geofence"
	"skyagent/internal/sim/ledger"
)

var (
	skyChain = skychain.Program{ID: solana.MustPublicKeyFromBase58("Hy29fH4BaM5PtuoVMPfQMwenb3d1ELBbfXq4YzuFxGDd")}
	adminKey = seededKey(1)
)

func seededKey(seed byte) solana.PrivateKey {
	return solana.PrivateKey(ed25519.NewKeyFromSeed(bytes.Repeat([]byte{seed}, ed25519.SeedSize)))
}

// svm is LiteSVM running the SkyChain stand-in. Its methods work while it is offline.
type svm struct {
	*cluster
	URL     string
	Admin   solana.PrivateKey
	offline atomic.Bool
}

func startSVM(t *testing.T) *svm {
	t.Helper()
	direct := startSVMProcess(t)
	s := &svm{cluster: connectCluster(t, direct), Admin: adminKey}
	target, err := url.Parse(direct)
	s.check(err)
	proxy := httputil.NewSingleHostReverseProxy(target)
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if s.offline.Load() {
			panic(http.ErrAbortHandler)
		}
		proxy.ServeHTTP(w, r)
	}))
	t.Cleanup(front.Close)
	s.URL = front.URL
	return s
}

func startSVMProcess(t *testing.T) (endpoint string) {
	t.Helper()
	server := exec.Command("node", "svm/server.js", skyChain.ID.String(), "build/skychain.so")
	server.Stderr = os.Stderr
	stdin, inErr := server.StdinPipe()
	stdout, outErr := server.StdoutPipe()
	if err := cmp.Or(inErr, outErr, server.Start()); err != nil {
		t.Fatalf("start LiteSVM (use conformance/run): %v", err)
	}
	t.Cleanup(func() {
		if err := cmp.Or(stdin.Close(), server.Wait()); err != nil {
			t.Errorf("LiteSVM: %v", err)
		}
	})
	line, err := bufio.NewReader(stdout).ReadString('\n')
	if err != nil {
		t.Fatalf("LiteSVM gave no URL (use conformance/run): %v", err)
	}
	return strings.TrimSpace(line)
}

// SetOffline makes URL drop each connection without an answer.
func (s *svm) SetOffline(on bool) { s.offline.Store(on) }

// PutZone creates or edits a zone with a real transaction, setting the authority first if need be.
func (s *svm) PutZone(polygonID string, zoneID uint64, latLng [][2]float64) {
	s.t.Helper()
	admin := s.Admin.PublicKey()
	s.Fund(admin, agent.LamportsPerSOL)
	record, err := skyChain.AuthorityAddress()
	s.check(err)
	if s.account(record) == nil {
		s.land(s.Admin, agent.Terms{}, s.built(skyChain.SetAuthority(admin, admin)))
	}
	zone := geofence.Zone{ID: polygonID, ZoneID: zoneID}
	for _, vertex := range latLng {
		zone.Ring = append(zone.Ring, geofence.Point{Lat: vertex[0], Lng: vertex[1]})
	}
	s.land(s.Admin, agent.Terms{}, s.built(skyChain.CreateZone(admin, zone)))
}

// Logs returns every DroneLogs account, in order of time.
func (s *svm) Logs() []ledger.Log {
	s.t.Helper()
	var logs []ledger.Log
	for _, account := range s.scan(skychain.LogDiscriminator) {
		log, err := skychain.DecodeLog(account.Data)
		s.check(err)
		logs = append(logs, ledger.Log{Address: account.Address, Serial: log.Serial, TimeUnix: log.TimeUnix, Lat: log.Lat, Lng: log.Lng})
	}
	slices.SortStableFunc(logs, func(a, b ledger.Log) int { return cmp.Compare(a.TimeUnix, b.TimeUnix) })
	return logs
}

// cluster drives either chain through the agent's own client.
type cluster struct {
	t      *testing.T
	client *agent.Client
	rpc    *rpc.Client
	// advance moves the chain on by that many slots.
	advance func(slots uint64)
}

// finalitySlots is enough for either chain to finalize.
const finalitySlots = 2

func connectCluster(t *testing.T, endpoint string) *cluster {
	t.Helper()
	client, err := agent.New(agent.Options{Cluster: "localnet", URLs: []string{endpoint}})
	c := &cluster{t: t, client: client, rpc: rpc.New(endpoint)}
	c.check(err)
	t.Cleanup(client.Close)
	c.advance = func(slots uint64) {
		c.check(c.rpc.RPCCallForInto(t.Context(), new(uint64), "advanceSlots", []any{slots}))
	}
	return c
}

func (c *cluster) check(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatal(err)
	}
}

func (c *cluster) built(instruction solana.Instruction, err error) solana.Instruction {
	c.t.Helper()
	c.check(err)
	return instruction
}

// Fund airdrops lamports, which must leave the address exempt from rent.
func (c *cluster) Fund(key solana.PublicKey, lamports uint64) {
	c.t.Helper()
	_, err := c.rpc.RequestAirdrop(c.t.Context(), key, lamports, "")
	c.check(err)
	c.advance(finalitySlots)
}

// Balance returns an address's finalized lamports.
func (c *cluster) Balance(key solana.PublicKey) uint64 {
	c.t.Helper()
	lamports, err := c.client.Balance(c.t.Context(), key)
	c.check(err)
	return lamports
}

func (c *cluster) account(key solana.PublicKey) *agent.Account {
	c.t.Helper()
	accounts, _, err := c.client.Accounts(c.t.Context(), 0, key)
	c.check(err)
	return accounts[0]
}

type accountList []*agent.Account

func (l *accountList) Reset()                     { *l = nil }
func (l *accountList) Add(a *agent.Account) error { *l = append(*l, a); return nil }

// scan returns the program's accounts that start with prefix, in order of address.
func (c *cluster) scan(prefix []byte) accountList {
	c.t.Helper()
	var found accountList
	_, err := c.client.Scan(c.t.Context(), skyChain.ID, prefix, 0, &found)
	c.check(err)
	slices.SortFunc(found, func(a, b *agent.Account) int { return bytes.Compare(a.Address[:], b.Address[:]) })
	return found
}

func (c *cluster) outcome(tx *agent.Signed) agent.Outcome {
	c.t.Helper()
	c.advance(finalitySlots)
	outcomes, err := c.client.Outcomes(c.t.Context(), []*agent.Signed{tx})
	c.check(err)
	return outcomes[0]
}

// land sends a transaction as the agent does, and requires it to take effect.
func (c *cluster) land(key solana.PrivateKey, terms agent.Terms, instructions ...solana.Instruction) *agent.Signed {
	c.t.Helper()
	tx, err := c.client.Prepare(c.t.Context(), key, terms, instructions)
	c.check(err)
	c.check(c.client.Send(c.t.Context(), tx))
	if outcome := c.outcome(tx); outcome.Fate != agent.Finalized {
		c.t.Fatalf("the transaction was not finalized: %+v", outcome)
	}
	return tx
}
