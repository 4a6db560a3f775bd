package solana

import (
	"context"
	"fmt"
	"time"

	"github.com/gagliardetto/solana-go/rpc"

	"skyagent/internal/platform/backoff"
)

// HasFaucet reports whether Airdrop works on a cluster.
func HasFaucet(cluster string) bool { return cluster == "devnet" || cluster == "localnet" }

// Airdrop asks the faucet for test lamports, and waits until the finalized balance has risen.
func (c *Client) Airdrop(ctx context.Context, address PublicKey, lamports uint64) error {
	if !HasFaucet(c.cluster) {
		return fmt.Errorf("airdrops are for devnet and localnet, not %s", c.cluster)
	}
	before, err := c.Balance(ctx, address)
	if err != nil {
		return err
	}
	if err := c.requestAirdrop(ctx, address, lamports); err != nil {
		return err
	}
	for polls := 1; backoff.Sleep(ctx, backoff.Delay(polls, 200*time.Millisecond, 2*time.Second)) == nil; polls++ {
		if now, err := c.Balance(ctx, address); err == nil && now > before {
			return nil
		}
	}
	return fmt.Errorf("the faucet agreed, but nothing has arrived: %w", ctx.Err())
}

// requestAirdrop asks each endpoint at most once, as retries use up a faucet's allowance.
func (c *Client) requestAirdrop(ctx context.Context, address PublicKey, lamports uint64) (err error) {
	for _, e := range c.endpoints {
		if err = c.verify(ctx, e, 0); err == nil {
			_, err = e.rpc.RequestAirdrop(ctx, address, lamports, rpc.CommitmentFinalized)
		}
		if err == nil {
			return nil
		}
		err = e.show(err)
	}
	return err
}
