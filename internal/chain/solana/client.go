// Package solana puts solana-go behind a transport that distrusts its nodes: it checks the cluster,
// refuses empty, old and oversized answers, backs off, fails over, and keeps URL tokens out of errors.
// It stores nothing.
package solana

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gagliardetto/solana-go"

	"skyagent/internal/platform/backoff"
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

const (
	attemptsPerEndpoint = 4
	longestWait         = 3 * time.Second // a longer rest fails the call instead
	verifyEvery         = 10 * time.Minute
)

// Options configure a Client.
type Options struct {
	Cluster   string
	URLs      []string
	Dates     func() []time.Time // the present, for TLS certificates, tried in turn; nil is the system's
	Transport http.RoundTripper  // nil is the network
}

// Client talks to one cluster through one or more endpoints, in order of
// preference. It is safe for concurrent use.
type Client struct {
	cluster   string
	endpoints []*endpoint
	http      *http.Client
	dates     func() []time.Time
	dateIndex atomic.Uint32

	mu      sync.Mutex
	genesis Hash
	terms   Terms
	termsAt time.Time
	noV1    bool
}

// New makes a client without touching the network.
func New(options Options) (*Client, error) {
	if len(options.URLs) == 0 {
		return nil, errors.New("no RPC endpoint is configured")
	}
	c := &Client{cluster: options.Cluster, dates: options.Dates}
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
		e.verifiedAt, e.restUntil = time.Time{}, time.Time{}
		e.mu.Unlock()
	}
}

// Genesis identifies the chain; it is zero until pinned or first reached.
func (c *Client) Genesis() Hash {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.genesis
}

// do runs call on the first endpoint that is not resting, and on the next
// whenever one fails.
func (c *Client) do(ctx context.Context, call func(*endpoint) error) error {
	var err error
	for range attemptsPerEndpoint * len(c.endpoints) {
		e, wait, restingFor := c.next()
		if wait > longestWait {
			return restingFor
		}
		if wait > 0 && backoff.Sleep(ctx, wait) != nil {
			return restingFor
		}
		if err = c.verify(ctx, e, verifyEvery); err == nil {
			err = call(e)
		}
		if err == nil {
			e.succeeded()
			return nil
		}
		err = e.show(err)
		if ctx.Err() != nil || isVerdict(err) {
			return err
		}
		if invalid, ok := errors.AsType[x509.CertificateInvalidError](err); ok && invalid.Reason == x509.Expired {
			c.dateIndex.Add(1)
		}
		e.failed(err)
	}
	return err
}

// isVerdict tells an answer about the request from a fault of the endpoint.
func isVerdict(err error) bool {
	_, refused := errors.AsType[*refusal](err)
	return refused || hasCode(err, codePreflightFailed, codeInvalidParams)
}

// refusal wraps an error that another try would not change.
type refusal struct{ error }

func (r *refusal) Unwrap() error { return r.error }

// next picks the first endpoint that is ready, else the one that will be soonest.
func (c *Client) next() (best *endpoint, wait time.Duration, restingFor error) {
	for _, e := range c.endpoints {
		e.mu.Lock()
		rest, reason := max(time.Until(e.restUntil), 0), e.lastErr
		e.mu.Unlock()
		if best == nil || rest < wait {
			best, wait, restingFor = e, rest, reason
		}
	}
	return best, wait, restingFor
}

func (e *endpoint) succeeded() {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.failures = 0
}

func (e *endpoint) failed(err error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.failures++
	rest := backoff.Delay(e.failures, 50*time.Millisecond, 30*time.Second)
	if status, ok := errors.AsType[*statusError](err); ok {
		rest += max(status.retryAfter, 0)
	}
	if timeout, ok := errors.AsType[net.Error](err); ok && timeout.Timeout() {
		rest += callTimeout // or a hung first choice would cost every call a time-out
	}
	if until := time.Now().Add(rest); until.After(e.restUntil) {
		e.restUntil = until
	}
	e.lastErr = err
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
	e.verifiedAt = time.Time{}
	if err == nil {
		e.verifiedAt = time.Now()
	}
	return err
}

func (c *Client) accept(genesis Hash) error {
	cluster, known := clusterByGenesis[genesis.String()]
	if !known {
		cluster = "localnet"
	}
	if cluster != c.cluster {
		return fmt.Errorf("%w: it serves %s, and the config says %s", ErrWrongCluster, cluster, c.cluster)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if !known && !c.genesis.IsZero() && c.genesis != genesis {
		return fmt.Errorf("%w: its genesis is %s, not %s as before", ErrWrongCluster, genesis, c.genesis)
	}
	c.genesis = genesis
	return nil
}

// ask is do for a call with one result.
func ask[T any](ctx context.Context, c *Client, call func(*endpoint) (T, error)) (result T, err error) {
	err = c.do(ctx, func(e *endpoint) (err error) {
		result, err = call(e)
		return err
	})
	return result, err
}
