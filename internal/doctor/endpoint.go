package doctor

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"sync"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/chain/solana"
	"skyagent/internal/platform/words"
)

func endpointName(i int) string { return fmt.Sprint("rpc_", i+1) }

// checkEndpoint makes one call, before which the client checks the cluster and waits for a new slot.
func (e *exam) checkEndpoint(ctx context.Context, i int, client *solana.Client) Check {
	name, host := endpointName(i), "the endpoint"
	if u, err := url.Parse(e.Config.Chain.RPC[i]); err == nil {
		host = u.Host
	}
	_, err := client.Rent(ctx, 0)
	switch {
	case err == nil:
		return pass(name, "%s serves %s, and its finalized slot advances", host, e.Config.Chain.Cluster)
	case errors.Is(err, solana.ErrWrongCluster):
		return fail(name, "Make chain.rpc and chain.cluster agree.", "%v", err)
	case solana.StandsStill(err):
		return fail(name, "Restart the node or tell its provider, and put another endpoint in chain.rpc.", "%v", err)
	case errors.Is(err, solana.ErrLimited):
		return fail(name, limitFix, "%v", err)
	case errors.Is(err, context.DeadlineExceeded):
		return fail(name, networkFix, "%s did not answer in time", host)
	}
	return fail(name, networkFix+" A certificate error may be the clock's fault.", "%v", err)
}

const limitFix = "Run doctor again in a minute. If it recurs, others share this quota: use an endpoint of your own."

// service is something that the agent needs of an endpoint.
type service struct {
	name, method, fix string
	try               func(context.Context, *solana.Client) (found string, err error)
}

// checkServices tries at once all that this config needs of an endpoint, and then lists the limits that were met.
func (e *exam) checkServices(ctx context.Context, endpoint, rawURL string) []Check {
	const another = " Use a plan or an endpoint that serves it."
	var services []service
	if e.Config.Zones.Chain {
		services = append(services, service{"scan", "getProgramAccounts", "The first sync of the zones needs a scan." + another, e.tryScan})
	}
	services = append(services,
		service{"history", "history", "`verify`, `flights recover` and a large registry need transaction history." + another, e.tryHistory},
		service{"accounts", "getMultipleAccounts", "Syncing and uploading need to read accounts." + another, tryAccounts})
	if e.Config.Log.Publishes() {
		services = append(services, service{"simulation", "simulateTransaction", "Each upload is simulated first." + another, e.trySimulation})
	}
	checks, clients := make([]Check, len(services)), make([]*solana.Client, len(services))
	var all sync.WaitGroup
	for i, s := range services {
		clients[i], _ = e.newClient(rawURL) // the URL has worked; a shared client would give one service's error for the next
		defer clients[i].Close()
		all.Go(func() {
			name := endpoint + "_" + s.name
			switch found, err := s.try(ctx, clients[i]); {
			case err == nil:
				checks[i] = pass(name, "%s", found)
			case errors.Is(err, solana.ErrLimited):
				checks[i] = fail(name, limitFix, "%v", err)
			case errors.Is(err, context.DeadlineExceeded):
				checks[i] = fail(name, "Run doctor again. "+s.fix, "%s did not answer in time", s.method)
			default:
				checks[i] = fail(name, s.fix, "%v", err)
			}
		})
	}
	all.Wait()
	return append(checks, pass(endpoint+"_limits", "%s", describeLimits(clients)))
}

var errEnough = errors.New("the answer has begun")

// firstAccount hangs up on a scan as soon as it is served, since a registry can take 65 MB.
type firstAccount struct{}

func (firstAccount) Reset()                    {}
func (firstAccount) Add(*solana.Account) error { return errEnough }

func (e *exam) tryScan(ctx context.Context, client *solana.Client) (string, error) {
	scan := client.NewScan(e.Config.Chain.ProgramID, skychain.ZoneDiscriminator, 0, firstAccount{})
	err := scan.Next(ctx)
	if err == nil && scan.Refusal != nil {
		err = scan.Next(ctx)
	}
	switch {
	case err != nil && !errors.Is(err, errEnough):
		return "", err
	case scan.Refusal != nil:
		return fmt.Sprintf("it serves small scans, so the registry is read in parts, which takes minutes. Of the whole, %v", scan.Refusal), nil
	}
	return "it serves a scan of the registry", nil
}

func (e *exam) tryHistory(ctx context.Context, client *solana.Client) (string, error) {
	const recent = 5 // the oldest of them is asked for, since an index may not have the newest yet
	program := e.Config.Chain.ProgramID
	entries, err := client.Signatures(ctx, program, solana.Page{Limit: recent})
	if err != nil {
		return "", err
	}
	first, err := client.FirstAvailableBlock(ctx)
	if err != nil {
		return "", err
	}
	if len(entries) == 0 {
		return fmt.Sprintf("it keeps history from slot %d, with no transaction of the program to fetch", first), nil
	}
	_, err = client.Named(ctx, entries[len(entries)-1].Signature, program)
	return fmt.Sprintf("it lists and serves transactions, from slot %d", first), err
}

func tryAccounts(ctx context.Context, client *solana.Client) (string, error) {
	addresses := make([]solana.PublicKey, 20) // more would take too long under a low cap
	for i := range addresses {
		addresses[i][0] = byte(i + 1)
	}
	_, _, err := client.Accounts(ctx, 0, addresses...)
	return "it reads " + words.Count(len(addresses), "account"), err
}

// trySimulation needs no funds: a verdict of the runtime against the payer shows as much.
func (e *exam) trySimulation(ctx context.Context, client *solana.Client) (string, error) {
	err := e.simulateLog(ctx, client, solana.Terms{}, skychain.Program{ID: e.Config.Chain.ProgramID}, solana.PublicKey{1})
	if _, judged := errors.AsType[*solana.TxError](err); judged {
		err = nil
	}
	return "it simulates transactions; nothing was sent", err
}

func describeLimits(clients []*solana.Client) string {
	quotas, caps := map[string]int{}, map[string]int{}
	for _, client := range clients {
		announced, met := client.Limits()
		maps.Copy(quotas, announced)
		maps.Copy(caps, met)
	}
	var limits []string
	methods := map[int][]string{}
	for _, method := range slices.Sorted(maps.Keys(quotas)) {
		methods[quotas[method]] = append(methods[quotas[method]], method)
	}
	for _, calls := range slices.Sorted(maps.Keys(methods)) {
		limits = append(limits, fmt.Sprintf("%s in 10 s of %s", words.Count(calls, "call"), strings.Join(methods[calls], ", ")))
	}
	for _, method := range slices.Sorted(maps.Keys(caps)) {
		limits = append(limits, fmt.Sprintf("%d at a time in %s", caps[method], method))
	}
	if limits == nil {
		return "it announces no limit"
	}
	return "the agent keeps to " + strings.Join(limits, "; ")
}
