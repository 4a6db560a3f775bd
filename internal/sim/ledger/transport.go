package ledger

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
)

// Transport reaches the ledger in memory, whatever the URL. It works under testing/synctest.
func (l *Ledger) Transport() http.RoundTripper { return HandlerTransport(l) }

// HandlerTransport reaches a handler in memory. Like http.Transport it streams the body,
// asks for gzip unless the caller has chosen, and reports an aborted handler as a broken connection.
func HandlerTransport(handler http.Handler) http.RoundTripper { return memoryTransport{handler} }

type memoryTransport struct{ handler http.Handler }

func (t memoryTransport) RoundTrip(req *http.Request) (*http.Response, error) {
	ctx, hangUp := context.WithCancel(req.Context())
	inbound, err := inboundRequest(ctx, req)
	if err != nil {
		hangUp()
		return nil, err
	}
	offerGzip := req.Header.Get("Accept-Encoding") == ""
	if offerGzip {
		inbound.Header.Set("Accept-Encoding", "gzip")
	}
	body, pipe := io.Pipe()
	context.AfterFunc(ctx, func() { pipe.CloseWithError(ctx.Err()) })
	w := &pipeResponse{header: http.Header{}, pipe: pipe, started: make(chan *http.Response, 1)}
	go w.serve(t.handler, inbound)

	var response *http.Response
	select {
	case response = <-w.started:
	case <-ctx.Done():
	}
	if err := ctx.Err(); err != nil || response == nil {
		hangUp()
		if err == nil {
			err = io.ErrUnexpectedEOF
		}
		return nil, err
	}
	response.Request, response.Body = req, responseBody{body, hangUp}
	if offerGzip && response.Header.Get("Content-Encoding") == "gzip" {
		plain, err := gzip.NewReader(body)
		if err != nil {
			hangUp()
			return nil, err
		}
		response.Header.Del("Content-Encoding")
		response.Body, response.Uncompressed = responseBody{plain, hangUp}, true
	}
	return response, nil
}

func inboundRequest(ctx context.Context, req *http.Request) (*http.Request, error) {
	inbound := req.Clone(ctx)
	inbound.Body = http.NoBody
	if inbound.Header == nil {
		inbound.Header = http.Header{}
	}
	if req.Body != nil {
		content, err := io.ReadAll(req.Body)
		if err := errors.Join(err, req.Body.Close()); err != nil {
			return nil, err
		}
		inbound.Body = io.NopCloser(bytes.NewReader(content))
	}
	return inbound, ctx.Err()
}

type responseBody struct {
	io.Reader
	hangUp context.CancelFunc
}

func (b responseBody) Close() error {
	b.hangUp()
	return nil
}

// pipeResponse is the handler's end. started delivers the headers, or nil if the handler aborted first.
type pipeResponse struct {
	header      http.Header
	pipe        *io.PipeWriter
	started     chan *http.Response
	wroteHeader bool
}

func (w *pipeResponse) serve(handler http.Handler, req *http.Request) {
	defer close(w.started)
	defer func() {
		cause := recover()
		if err, _ := cause.(error); cause != nil && !errors.Is(err, http.ErrAbortHandler) {
			panic(cause)
		}
		// This has no effect on a pipe that was closed in good order.
		w.pipe.CloseWithError(io.ErrUnexpectedEOF)
	}()
	handler.ServeHTTP(w, req)
	w.WriteHeader(http.StatusOK)
	w.pipe.CloseWithError(req.Context().Err())
}

func (w *pipeResponse) Header() http.Header { return w.header }

func (w *pipeResponse) Flush() { w.WriteHeader(http.StatusOK) }

func (w *pipeResponse) Write(p []byte) (int, error) {
	w.WriteHeader(http.StatusOK)
	return w.pipe.Write(p)
}

func (w *pipeResponse) WriteHeader(status int) {
	if w.wroteHeader {
		return
	}
	w.wroteHeader = true
	w.started <- &http.Response{
		Status: fmt.Sprintf("%d %s", status, http.StatusText(status)), StatusCode: status,
		Proto: "HTTP/1.1", ProtoMajor: 1, ProtoMinor: 1, Header: w.header.Clone(), ContentLength: -1,
	}
}
