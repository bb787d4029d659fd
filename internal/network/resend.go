package network

import (
	"context"
	"net/http"
	"sync/atomic"
)

// A server may close an idle connection just as a request goes out on it. From here, that looks the same as a request
// that the server took and was cut off from answering. So an idempotent request is sent again, but only once.

type resendKey struct{}

// WithOneResend returns a context whose requests to a APITransport may, among them all, repeat one send that got no reply.
func WithOneResend(ctx context.Context) context.Context {
	left := &atomic.Bool{}
	left.Store(true)
	return context.WithValue(ctx, resendKey{}, left)
}

// takeResend uses up the context's one resend, and reports whether it was still there.
func takeResend(ctx context.Context) bool {
	left, ok := ctx.Value(resendKey{}).(*atomic.Bool)
	return ok && left.Swap(false)
}

// RoundTrip is Send for a request that needs nothing new for each send.
func (t *APITransport) RoundTrip(req *http.Request) (*http.Response, error) {
	return t.Send(req, http.RoundTripper.RoundTrip)
}

// SendFunc sends a request over a transport. It may first change the request, as by adding a proof that is good for one use.
type SendFunc func(http.RoundTripper, *http.Request) (*http.Response, error)

// Send sends a copy of req. If a reused connection closes before any reply, it may send one more, on a new connection.
func (t *APITransport) Send(req *http.Request, send SendFunc) (*http.Response, error) {
	first := &delivery{}
	resp, err := send(t.pool.Load(), first.observe(Rewound(req)))
	if err == nil || !first.droppedOnReuse() || req.Context().Err() != nil {
		return resp, err
	}
	t.CloseIdleConnections() // They are likely to be as dead.
	if !mayResend(req, first) {
		return nil, err
	}
	return t.sendOnNewConnection(req, send)
}

// sendOnNewConnection uses an empty pool, as the shared one may at any moment get a connection that another call has
// freed. The new pool is shared only afterwards.
func (t *APITransport) sendOnNewConnection(req *http.Request, send SendFunc) (*http.Response, error) {
	empty := &Pool{t.pool.Load().Clone()}
	resp, err := send(empty, new(delivery).observe(Rewound(req)))
	replaced := t.pool.Swap(empty)
	replaced.CloseIdleConnections()
	return resp, err
}

// mayResend decides on a request that got no reply. It takes the one resend if the target may have the request.
func mayResend(req *http.Request, first *delivery) bool {
	if !Repeatable(req) {
		return false
	}
	if !first.wroteAnything() {
		return true
	}
	return isIdempotent(req) && takeResend(req.Context())
}

// isIdempotent goes by the method (RFC 9110, 9.2.2), or by a key with which the target can tell a repeated request.
func isIdempotent(req *http.Request) bool {
	switch req.Method {
	case http.MethodGet, http.MethodHead, http.MethodOptions, http.MethodPut, http.MethodDelete:
		return true
	}
	return len(req.Header["Idempotency-Key"]) > 0 || len(req.Header["X-Idempotency-Key"]) > 0
}
