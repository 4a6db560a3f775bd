package solana

import (
	"context"
	"encoding/binary"
	"errors"
	"time"

	"github.com/gagliardetto/solana-go"
)

// Time is the cluster's own, as its validators agreed it for a finalized slot, from minSlot on.
func (c *Client) Time(ctx context.Context, minSlot uint64) (time.Time, error) {
	const clockBytes, unixTimestampAt = 40, 32
	accounts, _, err := c.Accounts(ctx, minSlot, solana.SysVarClockPubkey)
	if err != nil {
		return time.Time{}, err
	}
	if accounts[0] == nil || len(accounts[0].Data) != clockBytes {
		return time.Time{}, errors.New("the endpoint does not serve the Clock sysvar: put another in chain.rpc")
	}
	return time.Unix(int64(binary.LittleEndian.Uint64(accounts[0].Data[unixTimestampAt:])), 0).UTC(), nil
}
