// Package solana puts solana-go behind a transport that distrusts its nodes: it checks the cluster,
// refuses empty, old and oversized answers, waits out limits, leaves a node that fails or has stopped,
// and keeps URL tokens out of errors. It stores nothing.
package solana

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gagliardetto/solana-go"
)

// Names from solana-go that callers need alongside this package.
type (
	PublicKey   = solana.PublicKey
	PrivateKey  = solana.PrivateKey
	Signature   = solana.Signature
	Hash        = solana.Hash
	Instruction = solana.Instruction
)

// LamportsPerSOL converts between the two units.
const LamportsPerSOL = 1e9

var clusterByGenesis = map[string]string{
	"5eykt4UsFv8P8NJdTREpY1vzqKqZKvdpKuc147dw2N9d": "mainnet",
	"EtWTRABZaYq6iMfeYKouRu166VU2xqa1wcaWoxPkrZBG": "devnet",
	"4uhcVJyU9pJkvQyS88uRDiswHXSCkY3zQawwpjk2NsNY": "testnet",
}

const verifyEvery = 10 * time.Minute

// Options configure a Client.
type Options struct {
	Cluster   string // empty takes that of the first endpoint to answer
	URLs      []string
	Dates     func() []time.Time // the present, for TLS certificates, tried in turn; nil is the system's
	Transport http.RoundTripper  // nil is the network
	// Waiting, if set, hears when a call waits for a limit to lift or a node to move.
	Waiting func(reason error, wait time.Duration)
}

// Client talks to one cluster through one or more endpoints, in order of
// preference. It is safe for concurrent use.
type Client struct {
	cluster    string
	endpoints  []*endpoint
	http       *http.Client
	dates      func() []time.Time
	dateIndex  atomic.Uint32
	leastPause atomic.Int64 // between two readings of a slot
	waiting    func(error, time.Duration)

	mu       sync.Mutex
	genesis  Hash
	terms    Terms
	termsAt  time.Time
	noV1     bool
	lackedAt time.Time // when asking again for history was last in vain

	historyFrom int // the first choice for history, for distrustLife after distrustAt
	distrustAt  time.Time
}

// New makes a client without touching the network.
func New(options Options) (*Client, error) {
	if len(options.URLs) == 0 {
		return nil, errors.New("no RPC endpoint is configured")
	}
	c := &Client{cluster: options.Cluster, dates: options.Dates, waiting: options.Waiting}
	transport := options.Transport
	if transport == nil {
		transport = &http.Transport{
			Proxy:               http.ProxyFromEnvironment,
			DialContext:         (&net.Dialer{Timeout: 10 * time.Second, KeepAlive: time.Minute}).DialContext,
			TLSClientConfig:     &tls.Config{Time: c.certificateDate, MinVersion: tls.VersionTLS12, ClientSessionCache: tls.NewLRUClientSessionCache(8)},
			TLSHandshakeTimeout: 10 * time.Second,
			IdleConnTimeout:     90 * time.Second,
			MaxConnsPerHost:     4,
		}
	}
	c.http = &http.Client{
		Transport:     transport,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	for _, rawURL := range options.URLs {
		e, err := newEndpoint(rawURL, c.http)
		if err != nil {
			return nil, err
		}
		c.endpoints = append(c.endpoints, e)
	}
	return c, nil
}

func (c *Client) certificateDate() time.Time {
	if c.dates == nil {
		return time.Now()
	}
	dates := c.dates()
	return dates[c.dateIndex.Load()%uint32(len(dates))]
}

// Close drops idle connections.
func (c *Client) Close() { c.http.CloseIdleConnections() }

// Pin makes the client accept only the chain with this genesis; the zero hash
// accepts the next that it meets. It matters on localnet, which is any genesis.
func (c *Client) Pin(genesis Hash) {
	c.mu.Lock()
	c.genesis = genesis
	c.mu.Unlock()
	for _, e := range c.endpoints {
		e.mu.Lock()
		e.verifiedAt, e.restUntil, e.pulse = time.Time{}, time.Time{}, pulse{}
		e.mu.Unlock()
	}
}

// Genesis identifies the chain; it is zero until pinned or first reached.
func (c *Client) Genesis() Hash {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.genesis
}

// Cluster names the chain. Unless the Options did, it is empty until an endpoint is reached.
func (c *Client) Cluster() string {
	if genesis := c.Genesis(); c.cluster == "" && !genesis.IsZero() {
		return clusterOf(genesis)
	}
	return c.cluster
}

func clusterOf(genesis Hash) string { return cmp.Or(clusterByGenesis[genesis.String()], "localnet") }

// Reach finds an endpoint that works, so that Genesis and Cluster are known.
func (c *Client) Reach(ctx context.Context) error {
	return c.do(ctx, func(*endpoint) error { return nil })
}

// verify checks that the endpoint serves our chain, unless it did within maxAge.
func (c *Client) verify(ctx context.Context, e *endpoint, maxAge time.Duration) error {
	e.mu.Lock()
	fresh := !e.verifiedAt.IsZero() && time.Since(e.verifiedAt) < maxAge
	e.mu.Unlock()
	if fresh {
		return nil
	}
	genesis, err := e.rpc.GetGenesisHash(ctx)
	if err != nil {
		return err
	}
	err = c.accept(genesis)
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.verifiedAt = time.Now(); err != nil {
		e.verifiedAt, e.pulse = time.Time{}, pulse{} // its slots may be another chain's
	}
	return err
}

func (c *Client) accept(genesis Hash) error {
	cluster := clusterOf(genesis)
	if c.cluster != "" && cluster != c.cluster {
		return fmt.Errorf("%w: it serves %s, and the config says %s", ErrWrongCluster, cluster, c.cluster)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if (cluster == "localnet" || c.cluster == "") && !c.genesis.IsZero() && c.genesis != genesis {
		return fmt.Errorf("%w: its genesis is %s, not %s as before", ErrWrongCluster, genesis, c.genesis)
	}
	c.genesis = genesis
	return nil
}
