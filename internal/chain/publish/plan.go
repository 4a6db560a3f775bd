package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/chain/solana"
	"skyagent/internal/geofence"
)

// Counts are accounts, by what a plan does to them.
type Counts struct {
	Create    int `json:"create"`
	Update    int `json:"update"`
	Delete    int `json:"delete"`
	Unchanged int `json:"unchanged"`
	Scaffold  int `json:"scaffold"` // created and deleted again on the way
}

// Change is what a plan does to one zone.
type Change struct {
	Name string `json:"name"`
	Counts
}

// Plan is the way from what the chain holds to what is wanted. Amounts are lamports.
type Plan struct {
	Counts
	Changes      []Change         `json:"changes"`
	Transactions int              `json:"transactions"`
	Signer       solana.PublicKey `json:"signer,omitzero"`
	RentLocked   uint64           `json:"rent_locked_lamports"`
	RentTopUp    uint64           `json:"rent_top_up_lamports"` // the part of RentLocked that goes to existing pieces
	RentReturned uint64           `json:"rent_returned_lamports"`
	MaxFees      uint64           `json:"max_fees_lamports"` // at the highest price allowed
	Needed       uint64           `json:"needed_lamports"`   // at the peak, with what a wallet must keep
	Balance      uint64           `json:"balance_lamports"`
	// TopUps and Sent, their sum, are what funding pays to wallets.
	TopUps []TopUp `json:"top_ups,omitzero"`
	Sent   uint64  `json:"send_lamports,omitzero"`
	// ExpiredBefore is the time that a prune goes by.
	ExpiredBefore time.Time `json:"expired_before,omitzero"`
	// Obstacle says why the plan cannot be applied as things stand, or is nil.
	Obstacle error `json:"-"`

	terms  solana.Terms // the market's
	phases [phaseCount][]batch
	again  func(context.Context) (*Plan, error)
}

// Superseded takes the pieces of a zone on chain, and returns those that are needless.
type Superseded func(pieces []geofence.Zone) []geofence.Zone

// PlanImport plans to make each zone that has a piece here consist of exactly
// these pieces, and leaves other zones alone. With superseded, a zone of either kind loses only the pieces that it picks.
func (r *Registry) PlanImport(ctx context.Context, pieces []geofence.Zone, superseded Superseded) (*Plan, error) {
	wanted, seen := map[string][]geofence.Zone{}, map[string]bool{}
	stored := map[*geofence.Rules]*geofence.Rules{}
	for _, p := range pieces {
		if err := geofence.Validate(p.Ring); err != nil {
			return nil, fmt.Errorf("piece %q: %w", p.ID, err)
		}
		if seen[p.ID] {
			return nil, fmt.Errorf("two pieces are named %q", p.ID)
		}
		if stored[p.Rules] == nil {
			stored[p.Rules], _ = skychain.Fit(p.Rules)
		}
		p.Rules = stored[p.Rules]
		name := geofence.Name(p.ID)
		seen[p.ID], wanted[name] = true, append(wanted[name], p)
	}
	return r.start(ctx, func(ctx context.Context) (*Plan, error) { return r.planZones(ctx, wanted, nil, superseded) })
}

// PlanDelete plans to delete every piece of these zones, all of which must exist.
func (r *Registry) PlanDelete(ctx context.Context, names []string) (*Plan, error) {
	wanted := map[string][]geofence.Zone{}
	for _, name := range names {
		wanted[name] = nil
	}
	plan, err := r.start(ctx, func(ctx context.Context) (*Plan, error) { return r.planZones(ctx, wanted, names, nil) })
	if err == nil {
		plan.again = func(ctx context.Context) (*Plan, error) { return r.planZones(ctx, wanted, nil, nil) }
	}
	return plan, err
}

// PlanPrune plans to delete the pieces that have expired by both the cluster's clock and now, since either may be wrong.
// Its later plans delete none that the first did not.
func (r *Registry) PlanPrune(ctx context.Context, now time.Time) (*Plan, error) {
	chainTime, err := r.Client.Time(ctx, r.slot)
	if err != nil {
		return nil, fmt.Errorf("read the chain's time: %w", err)
	}
	before := time.Unix(max(min(chainTime.Unix(), now.Unix()), 0), 0).UTC()
	shown, planned := map[string]bool{}, false
	expired := func(pieces []geofence.Zone) (over []geofence.Zone) {
		for _, p := range pieces {
			if end := p.Rules.Expiry(); !end.IsZero() && end.Before(before) && (!planned || shown[p.ID]) {
				shown[p.ID], over = true, append(over, p)
			}
		}
		return over
	}
	plan, err := r.start(ctx, func(ctx context.Context) (*Plan, error) {
		return r.planZones(ctx, map[string][]geofence.Zone{}, nil, expired)
	})
	if err == nil {
		plan.ExpiredBefore, planned = before, true
	}
	return plan, err
}

// start makes a run's first plan, and has the program try its first transaction.
func (r *Registry) start(ctx context.Context, makePlan func(context.Context) (*Plan, error)) (*Plan, error) {
	if err := r.settleEarlier(ctx); err != nil {
		return nil, err
	}
	for {
		plan, err := makePlan(ctx)
		if err != nil {
			return nil, err
		}
		plan.again = makePlan
		if plan.Obstacle != nil || plan.Transactions == 0 || plan.Signer.IsZero() {
			return plan, nil
		}
		first := slices.Concat(plan.phases[:]...)[0]
		_, _, err = r.Client.Simulate(ctx, plan.Signer, plan.terms, first.instructions)
		if !r.repack(err, first) {
			plan.Obstacle = first.blame(err)
			return plan, nil
		}
	}
}

func (r *Registry) planZones(ctx context.Context, wanted map[string][]geofence.Zone, mustExist []string, superseded Superseded) (*Plan, error) {
	authority, s, err := r.newSchedule(ctx, skychain.ZoneSize)
	if err != nil {
		return nil, err
	}
	held, err := r.holdings(ctx)
	if err != nil {
		return nil, err
	}
	if err := held.require(mustExist); err != nil {
		return nil, err
	}
	if superseded != nil {
		wanted = held.without(superseded, wanted)
	}
	plan := &Plan{Changes: []Change{}}
	for _, name := range slices.Sorted(maps.Keys(wanted)) {
		e := compare(name, held[name], wanted[name])
		scaffolds, err := s.add(e)
		if err != nil {
			return nil, err
		}
		if len(wanted[name]) > 0 && plan.Obstacle == nil {
			plan.Obstacle = authority.permits(s.signer)
		}
		plan.count(Change{name, Counts{len(e.create), len(e.update), len(e.remove), e.unchanged, scaffolds}})
		for _, p := range e.remove {
			plan.RentReturned += p.lamports
			plan.Obstacle = cmp.Or(plan.Obstacle, mustBe(s.signer, p.Owner, "the zone's owner"))
		}
	}
	return plan, r.price(ctx, plan, s)
}

func (r *Registry) newSchedule(ctx context.Context, accountSize uint64) (Authority, *schedule, error) {
	authority, err := r.Authority(ctx)
	if err != nil {
		return authority, nil, err
	}
	s, err := r.scheduleFor(ctx, authority.Wallet, accountSize)
	return authority, s, err
}

// scheduleFor starts a schedule that the run's key signs, or else assumed.
func (r *Registry) scheduleFor(ctx context.Context, assumed solana.PublicKey, accountSize uint64) (s *schedule, err error) {
	s = &schedule{program: r.Program, signer: assumed, maxChanges: r.maxChanges}
	if r.Key != nil {
		s.signer = r.Key.PublicKey()
	}
	if s.rent, err = r.Client.Rent(ctx, accountSize); err != nil {
		return nil, err
	}
	// Whatever writes a zone writes its signer too, so this one account stands for all.
	s.terms, err = r.Client.Terms(ctx, r.MaxPriorityFee, s.signer)
	return s, err
}

func (p *Plan) count(c Change) {
	p.Counts = Counts{p.Create + c.Create, p.Update + c.Update, p.Delete + c.Delete, p.Unchanged + c.Unchanged, p.Scaffold + c.Scaffold}
	if c.Create+c.Update+c.Delete > 0 {
		p.Changes = append(p.Changes, c)
	}
}

// price packs the schedule into the plan, and checks that the signer can pay.
func (r *Registry) price(ctx context.Context, plan *Plan, s *schedule) (err error) {
	if plan.phases, err = s.pack(); err != nil {
		return err
	}
	plan.Signer, plan.terms = s.signer, s.terms
	for _, phase := range plan.phases {
		plan.Transactions += len(phase)
	}
	if !s.signer.IsZero() {
		if plan.Balance, err = r.Client.Balance(ctx, s.signer); err != nil {
			return err
		}
	}
	if plan.Transactions == 0 {
		return nil
	}
	floor, err := r.Client.Rent(ctx, 0)
	if err != nil {
		return err
	}
	feesAt := func(price uint64) uint64 {
		return uint64(plan.Transactions) * solana.Terms{Price: min(price, r.MaxPriorityFee)}.MaxFee()
	}
	plan.RentTopUp, plan.RentLocked = s.topUp, uint64(plan.Create)*s.rent+s.topUp
	plan.MaxFees = feesAt(r.MaxPriorityFee)
	// A very high cap must not ask for a fortune that no transaction is likely to need.
	likely := max(solana.Raised(solana.Raised(s.terms.Price)), r.raised(s.terms).Price)
	plan.Needed = plan.Sent + plan.RentLocked + uint64(plan.Scaffold)*s.rent + feesAt(likely) + floor
	if plan.Obstacle == nil && !s.signer.IsZero() && plan.Balance < plan.Needed {
		plan.Obstacle = fmt.Errorf("too little SOL for the plan's peak: send at least %.9f SOL more to %s",
			float64(plan.Needed-plan.Balance)/solana.LamportsPerSOL, s.signer)
	}
	return nil
}

// PlanAuthority plans to name the wallet that may publish, which can be done once.
func (r *Registry) PlanAuthority(ctx context.Context, wallet solana.PublicKey) (*Plan, error) {
	plan, err := r.start(ctx, func(ctx context.Context) (*Plan, error) { return r.planAuthority(ctx, wallet) })
	if err != nil {
		return nil, err
	}
	if refused, ok := errors.AsType[*solana.TxError](plan.Obstacle); ok && refused.IsCustom(skychain.CodeInstructionMissing) {
		plan.Obstacle = errors.New("InstructionMissing: the program accepts only its built-in wallet as the authority; leave out NEW_AUTHORITY")
	}
	return plan, nil
}

func (r *Registry) planAuthority(ctx context.Context, wallet solana.PublicKey) (*Plan, error) {
	authority, s, err := r.newSchedule(ctx, skychain.AuthoritySize)
	if err != nil {
		return nil, err
	}
	plan := &Plan{Changes: []Change{}}
	if authority.IsSet {
		plan.Unchanged, plan.Obstacle = 1, authority.permits(s.signer)
		if plan.Obstacle == nil && wallet != authority.Wallet {
			plan.Obstacle = fmt.Errorf("the authority is already %s, and the program cannot change it: another takes a new deployment", authority.Wallet)
		}
	} else {
		instruction, err := r.Program.SetAuthority(s.signer, wallet)
		plan.Create, s.units[creating] = 1, []batch{s.step("set authority", wallet.String(), instruction, err)}
	}
	return plan, r.price(ctx, plan, s)
}
