package ledger_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"skyagent/internal/sim/ledger"
)

const getHealth = `{"jsonrpc":"2.0","id":7,"method":"getHealth"}`

// post returns the status, Retry-After and body, or "dropped".
func post(transport http.RoundTripper, url, body string) string {
	response, err := (&http.Client{Transport: transport}).Post(url, "application/json", strings.NewReader(body))
	if err != nil {
		return "dropped"
	}
	defer func() { _ = response.Body.Close() }()
	return fmt.Sprintf("%d %s %s", response.StatusCode, response.Header.Get("Retry-After"), must(io.ReadAll(response.Body)))
}

func TestFaultsLookTheSameInMemoryAndOnLoopback(t *testing.T) {
	for _, test := range []struct {
		fault ledger.Fault
		want  string
		runs  int
	}{
		{ledger.None, `200  {"jsonrpc":"2.0","result":"ok","id":7}`, 2},
		{ledger.NullResult, `200  {"jsonrpc":"2.0","result":null,"id":7}`, 0},
		{ledger.RPCError(-1, "no", 4), `200  {"jsonrpc":"2.0","error":{"code":-1,"message":"no","data":4},"id":7}`, 0},
		{ledger.TooManyRequests, `429 2 {"jsonrpc":"2.0","error":{"code":429,"message":"Too many requests for a specific RPC call"},"id":7}`, 0},
		{ledger.Unavailable, `503  {}`, 0},
		{ledger.LoseReply, "dropped", 2},
		{ledger.DropConnection, "dropped", 0},
	} {
		l := ledger.New(ledger.Options{})
		handler := ledger.Faulty(l, func(method string) ledger.Fault {
			equal(t, "method", method, "getHealth")
			return test.fault
		})
		server := httptest.NewServer(handler)
		equal(t, "on loopback", post(server.Client().Transport, server.URL, getHealth), test.want)
		equal(t, "in memory", post(ledger.HandlerTransport(handler), server.URL, getHealth), test.want)
		server.Close()
		equal(t, "calls run", l.Requests()["getHealth"], test.runs)
	}
}

func TestSlotsHangsAndOutagesUnderAFakeClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := ledger.New(ledger.Options{})
		client := clientOver(l.Transport())
		before := must(client.GetSlot(t.Context(), ""))
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		hanging := ledger.Faulty(l, func(string) ledger.Fault { return ledger.Hang })
		_, err := clientOver(ledger.HandlerTransport(hanging)).GetSlot(ctx, "")
		equal(t, "timed out", errors.Is(err, context.DeadlineExceeded), true)
		l.SetOffline(true)
		equal(t, "offline", post(l.Transport(), "http://127.0.0.1", getHealth), "dropped")
		l.SetOffline(false)
		equal(t, "slots in a second", must(client.GetSlot(t.Context(), ""))-before, 50)
	})
}

func TestMalformedCalls(t *testing.T) {
	transport := ledger.New(ledger.Options{}).Transport()
	for body, want := range map[string]string{
		`{`:  "-32700",
		`{}`: "-32600",
		`[` + getHealth + `,{"jsonrpc":"2.0","id":1,"method":"nothing"}]`:                                                "-32601",
		`{"jsonrpc":"2.0","id":1,"method":"getBalance"}`:                                                                 "-32602",
		`{"jsonrpc":"2.0","id":1,"method":"getBalance","params":["!"]}`:                                                  "-32602",
		`{"jsonrpc":"2.0","id":1,"method":"sendTransaction","params":["AAAA",{"encoding":"base64"}]}`:                    "-32602",
		`{"jsonrpc":"2.0","id":1,"method":"getAccountInfo","params":["MemoSq4gqABAXKb96qnH8TysNcWxMyWCqXgDLGmfcHr",{}]}`: "-32600",
	} {
		if got := post(transport, "http://127.0.0.1", body); !strings.Contains(got, `"code":`+want) {
			t.Errorf("%s got %s, want code %s", body, got, want)
		}
	}
}

func TestBytesAreCountedAfterCompression(t *testing.T) {
	const call = `{"jsonrpc":"2.0","id":1,"method":"getRecentPrioritizationFees"}`
	for _, plain := range []bool{true, false} {
		l := ledger.New(ledger.Options{SlotTime: -1})
		server := must(l.Listen())
		size := int64(len(post(&http.Transport{DisableCompression: plain}, server.URL, call)) - len("200  "))
		server.Close()
		in, out := l.Bytes()
		equal(t, "bytes in", in, int64(len(call)))
		if plain && out != size || !plain && out > size/4 {
			t.Errorf("plain %t: %d bytes sent for a body of %d", plain, out, size)
		}
	}
}
