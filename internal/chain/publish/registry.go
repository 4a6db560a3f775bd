// Package publish changes the zones on chain, in an order that never uncovers part of one, and funds wallets. It plans
// against the chain, and never touches the cache or a drone.
package publish

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/chain/solana"
	"skyagent/internal/geofence"
)

// Registry is one run against one deployment. It is not safe for concurrent use.
type Registry struct {
	Client         *solana.Client
	Program        skychain.Program
	MaxPriorityFee uint64
	ByRPC          bool              // the endpoints were named by --rpc, and there may be no config
	Key            solana.PrivateKey // nil can only plan, as the authority
	History        *History          // nil can only plan
	// Progress, if set, counts the transactions of a stage as they settle, and the parts of a split scan.
	Progress func(stage string, done, total int)
	// Notice, if set, hears of a setback that the run means to get past.
	Notice func(text string)

	bid        solana.Bid
	slot       uint64                 // no read may be older than what this run knows to be final
	maxChanges int                    // in a transaction, once the runtime has refused more; 0 is no limit
	fates      map[string]solana.Fate // how the latest transaction of each step ended
	fees       uint64                 // of those that were seen to land
}

// Authority is the program's record of who may publish.
type Authority struct {
	Address solana.PublicKey
	Wallet  solana.PublicKey
	IsSet   bool
}

// Authority checks the cluster and the program, and reads the Authority account.
func (r *Registry) Authority(ctx context.Context) (Authority, error) {
	address, err := r.Program.AuthorityAddress()
	if err != nil {
		return Authority{}, err
	}
	accounts, _, err := r.Client.Accounts(ctx, r.slot, r.Program.ID, address)
	if err != nil {
		return Authority{}, fmt.Errorf("read the program: %w", err)
	}
	program, record := accounts[0], accounts[1]
	if program == nil || !program.Executable {
		return Authority{}, fmt.Errorf("no program is deployed at %s: check chain.program_id and chain.cluster", r.Program.ID)
	}
	// Anyone can send lamports to the address, which leaves it the System program's.
	if record == nil || record.Owner != r.Program.ID {
		return Authority{Address: address}, nil
	}
	wallet, err := skychain.DecodeAuthority(record.Data)
	if err != nil {
		return Authority{}, fmt.Errorf("the Authority account %s is unreadable (%w): check chain.program_id", address, err)
	}
	return Authority{Address: address, Wallet: wallet, IsSet: true}, nil
}

func (a Authority) permits(signer solana.PublicKey) error {
	if !a.IsSet {
		return errors.New("the program has no authority yet: run 'skyagent authority set --keypair FILE'")
	}
	return mustBe(signer, a.Wallet, "the authority")
}

func mustBe(signer, wanted solana.PublicKey, role string) error {
	if signer == wanted {
		return nil
	}
	return fmt.Errorf("%w (the key is %s, and %s is %s)", skychain.Explain(skychain.CodeUnauthorized), signer, role, wanted)
}

type piece struct {
	skychain.Zone
	lamports uint64
}

// holdings are the pieces on chain, by the name of their zone.
type holdings map[string][]piece

func (h holdings) Reset() { clear(h) }

// Add leaves out an account that does not decode, as it has no name to be touched by.
func (h holdings) Add(account *solana.Account) error {
	p := piece{lamports: account.Lamports}
	if _, err := skychain.DecodeZone(account.Data, &p.Zone); err == nil {
		name := geofence.Name(p.ID)
		h[name] = append(h[name], p)
	}
	return nil
}

// without adds to wanted what must stay of each zone that loses pieces. Those go last, once their successors are final.
func (h holdings) without(superseded Superseded, wanted map[string][]geofence.Zone) map[string][]geofence.Zone {
	all := maps.Clone(wanted)
	for name, held := range h {
		var pieces []geofence.Zone
		for _, p := range held {
			pieces = append(pieces, p.Zone.Zone)
		}
		needless := map[string]bool{}
		for _, p := range superseded(pieces) {
			needless[p.ID] = true
		}
		if _, named := wanted[name]; named || len(needless) > 0 {
			all[name] = compare(name, held, wanted[name]).keeping(wanted[name], slices.DeleteFunc(pieces, func(p geofence.Zone) bool { return needless[p.ID] }))
		}
	}
	return all
}

func (r *Registry) holdings(ctx context.Context) (holdings, error) {
	held := holdings{}
	slot, err := r.Client.NewScan(r.Program.ID, skychain.ZoneDiscriminator, r.slot, held).Finish(ctx, r.report)
	if err != nil {
		return nil, fmt.Errorf("read the zones on chain: %w", err)
	}
	r.slot = max(r.slot, slot)
	return held, nil
}

func (r *Registry) noticef(format string, args ...any) {
	if r.Notice != nil {
		r.Notice(fmt.Sprintf(format, args...))
	}
}

// raised returns the market's terms at the price that this run has had to offer.
func (r *Registry) raised(market solana.Terms) solana.Terms {
	return r.bid.On(market, r.MaxPriorityFee)
}

func (r *Registry) report(stage string, done, total int) {
	if r.Progress != nil {
		r.Progress(stage, done, total)
	}
}
