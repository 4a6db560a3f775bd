package solana

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/gagliardetto/solana-go/rpc"
	"github.com/gagliardetto/solana-go/rpc/jsonrpc"
	"golang.org/x/time/rate"
)

// Limits on an answer, after decompression.
const (
	MaxAnswerBytes   = 4 << 20   // any call but a scan
	MaxScanBytes     = 256 << 20 // getProgramAccounts; 100,000 zones take 65 MB
	maxScanItemBytes = 1 << 20

	callTimeout     = 15 * time.Second
	scanIdleTimeout = 60 * time.Second
	scanTimeout     = 30 * time.Minute
	longestRetry    = 10 * time.Minute
)

// endpoint is one RPC URL. It is the transport under solana-go's client, whose
// own takes a 503 or a null result for success and prints tokens in errors.
type endpoint struct {
	url     string
	name    string // safe to show
	secrets *strings.Replacer
	http    *http.Client
	rpc     *rpc.Client
	paced   bool

	mu         sync.Mutex
	limiters   map[string]*rate.Limiter // by method; "" is all of them
	failures   int
	restUntil  time.Time
	lastErr    error
	verifiedAt time.Time
}

func newEndpoint(rawURL string, client *http.Client) (*endpoint, error) {
	u, err := url.Parse(rawURL)
	if err != nil || u.Host == "" {
		return nil, errors.New("an RPC endpoint is not an http:// or https:// URL")
	}
	local := u.Hostname() == "localhost" || net.ParseIP(u.Hostname()).IsLoopback()
	e := &endpoint{url: rawURL, name: u.Host, secrets: secretsOf(rawURL, u), http: client, paced: !local, limiters: map[string]*rate.Limiter{}}
	e.rpc = rpc.NewWithCustomRPCClient(e)
	return e, nil
}

// pace keeps within the public endpoints' quota for any 10 s: 100 requests, 40 of one method.
func (e *endpoint) pace(ctx context.Context, method string) error {
	if !e.paced {
		return nil
	}
	if err := e.limiter(method, 2.5, 12).Wait(ctx); err != nil {
		return err
	}
	return e.limiter("", 7, 25).Wait(ctx)
}

func (e *endpoint) limiter(method string, perSecond rate.Limit, burst int) *rate.Limiter {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.limiters[method] == nil {
		e.limiters[method] = rate.NewLimiter(perSecond, burst)
	}
	return e.limiters[method]
}

// post sends one request and returns the body of a 200 answer.
func (e *endpoint) post(ctx context.Context, method string, params []any) (io.ReadCloser, error) {
	if params == nil {
		params = []any{}
	}
	body, err := json.Marshal(map[string]any{"jsonrpc": "2.0", "id": 1, "method": method, "params": params})
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, e.url, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("User-Agent", "skyagent")
	response, err := e.http.Do(request)
	if err != nil {
		if withURL, ok := errors.AsType[*url.Error](err); ok {
			err = withURL.Err
		}
		return nil, err
	}
	if response.StatusCode != http.StatusOK {
		_, _ = io.CopyN(io.Discard, response.Body, 4096) // lets the connection be reused
		_ = response.Body.Close()
		return nil, &statusError{response.StatusCode, retryAfter(response.Header)}
	}
	return response.Body, nil
}

// retryAfter reads seconds or a date. A date counts from the server's own Date,
// since our clock may be decades out.
func retryAfter(header http.Header) time.Duration {
	value := header.Get("Retry-After")
	if seconds, err := strconv.ParseInt(value, 10, 32); err == nil {
		return min(time.Duration(seconds)*time.Second, longestRetry)
	}
	until, untilErr := http.ParseTime(value)
	now, nowErr := http.ParseTime(header.Get("Date"))
	if untilErr != nil || nowErr != nil {
		return 0
	}
	return min(until.Sub(now), longestRetry)
}

// CallForInto makes one call for solana-go, refusing any answer without a result.
func (e *endpoint) CallForInto(ctx context.Context, out any, method string, params []any) error {
	if err := e.pace(ctx, method); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	body, err := e.post(ctx, method, params)
	if err != nil {
		return err
	}
	defer func() { _ = body.Close() }()
	raw, err := io.ReadAll(io.LimitReader(body, MaxAnswerBytes+1))
	if err != nil {
		return err
	}
	if len(raw) > MaxAnswerBytes {
		return errTooLarge
	}
	var answer struct {
		Result json.RawMessage
		Error  *RPCError
	}
	if err := json.Unmarshal(raw, &answer); err != nil {
		return fmt.Errorf("the answer to %s is not JSON-RPC", method)
	}
	if answer.Error != nil {
		return answer.Error
	}
	if isNull(answer.Result) || lacksValue(answer.Result) {
		return fmt.Errorf("%s: %w", method, errNoResult)
	}
	return json.Unmarshal(answer.Result, out)
}

func isNull(raw json.RawMessage) bool { return len(raw) == 0 || string(raw) == "null" }

// lacksValue spots `{}` and a context without its value, which would decode as zeroes.
func lacksValue(result json.RawMessage) bool {
	var fields map[string]json.RawMessage
	if json.Unmarshal(result, &fields) != nil {
		return false
	}
	return len(fields) == 0 || (fields["context"] != nil && isNull(fields["value"]))
}

// CallWithCallback completes solana-go's interface; nothing here uses it.
func (e *endpoint) CallWithCallback(context.Context, string, []any, func(*http.Request, *http.Response) error) error {
	return errors.ErrUnsupported
}

// CallBatch completes solana-go's interface; not every provider takes batches.
func (e *endpoint) CallBatch(context.Context, jsonrpc.RPCRequests) (jsonrpc.RPCResponses, error) {
	return nil, errors.ErrUnsupported
}
