package ledger

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"
	"net/http"
)

// Fault is a way for an endpoint to misbehave on one call. The zero value is None.
type Fault struct {
	kind faultKind
	err  *rpcError
}

type faultKind int

const (
	faultNone faultKind = iota
	faultHang
	faultTooManyRequests
	faultUnavailable
	faultReply
	faultLoseReply
	faultDrop
)

var (
	// None passes the call on.
	None = Fault{}
	// Hang says nothing until the request's context ends.
	Hang = Fault{kind: faultHang}
	// TooManyRequests answers 429 with a Retry-After of 2 seconds.
	TooManyRequests = Fault{kind: faultTooManyRequests}
	// Unavailable answers 503 with the body {}.
	Unavailable = Fault{kind: faultUnavailable}
	// NullResult answers 200 with a null result.
	NullResult = Fault{kind: faultReply}
	// LoseReply runs the call, then drops the connection.
	LoseReply = Fault{kind: faultLoseReply}
	// DropConnection drops the connection without running the call.
	DropConnection = Fault{kind: faultDrop}
)

// RPCError answers with a JSON-RPC error without running the call. Data may be nil.
func RPCError(code int, message string, data any) Fault {
	return Fault{faultReply, &rpcError{code, message, data}}
}

// Faulty puts decide in front of an endpoint. It is called once per request, possibly concurrently.
func Faulty(next http.Handler, decide func(method string) Fault) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		if err != nil {
			panic(http.ErrAbortHandler)
		}
		r.Body = io.NopCloser(bytes.NewReader(body))
		var req request
		_ = json.Unmarshal(body, &req) // A batch or a malformed body has the method "".

		switch fault := decide(req.Method); fault.kind {
		case faultNone:
			next.ServeHTTP(w, r)
		case faultReply:
			replyWith(w, http.StatusOK, req.ID, fault.err)
		case faultTooManyRequests:
			w.Header().Set("Retry-After", "2")
			replyWith(w, http.StatusTooManyRequests, req.ID, &rpcError{Code: http.StatusTooManyRequests, Message: "Too many requests for a specific RPC call"})
		case faultUnavailable:
			w.Header().Set("Content-Type", "application/json")
			w.WriteHeader(http.StatusServiceUnavailable)
			_, _ = io.WriteString(w, "{}")
		case faultHang:
			<-r.Context().Done()
			panic(http.ErrAbortHandler)
		case faultLoseReply:
			next.ServeHTTP(discardResponse{}, r)
			panic(http.ErrAbortHandler)
		case faultDrop:
			panic(http.ErrAbortHandler)
		}
	})
}

func replyWith(w http.ResponseWriter, status int, id json.RawMessage, err *rpcError) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	buffered := bufio.NewWriter(w)
	writeReply(buffered, id, nil, err)
	_ = buffered.Flush()
}

type discardResponse struct{}

func (discardResponse) Header() http.Header         { return http.Header{} }
func (discardResponse) Write(p []byte) (int, error) { return len(p), nil }
func (discardResponse) WriteHeader(int)             {}
