package network

import (
	"context"
	"net/http"
	"sync/atomic"
)

// A server may close an idle connection just as a request goes out on it. From here, that looks the same as a request
// that the server took and was cut off from answering. So an idempotent request is sent again, but only once.

type resendKey struct{}

// WithOneResend returns a context whose requests to an APITransport may, among them all, repeat one send that got no reply.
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

// RoundTrip calls Send for a request that needs nothing new for each send.
func (t *APITransport) RoundTrip(req *http.Request) (*http.Response, error) {
	return t.Send(req, http.RoundTripper.RoundTrip)
}

// SendFunc sends a request over a transport. It may first change the request, as by adding a proof that is good for one use.
type SendFunc func(http.RoundTripper, *http.Request) (*http.Response, error)

// Send sends a copy of req. If a reused connection closes before any reply, it may send one more, on a new connection.
func (t *APITransport) Send(req *http.Request, send SendFunc) (*http.Response, error) {
	first := &delivery{}
	resp, err := first.follow(t.pool, req, send)
	if err == nil || !first.droppedOnReuse() || req.Context().Err() != nil || !mayResend(req, first) {
		return resp, err
	}
	return new(delivery).follow(onNewConnection{t.pool}, req, send)
}

// mayResend reports whether a request that got no reply may be sent again. It uses up the one resend if the target may have the request.
func mayResend(req *http.Request, first *delivery) bool {
	if !Repeatable(req) {
		return false
	}
	if !first.wroteAnything() {
		return true
	}
	return isIdempotent(req) && takeResend(req.Context())
}

// isIdempotent reports whether a request may safely arrive twice.
// It goes by the method (RFC 9110, 9.2.2), or by a key with which the target can tell a repeated request.
func isIdempotent(req *http.Request) bool {
	switch req.Method {
	case http.MethodGet, http.MethodHead, http.MethodOptions, http.MethodPut, http.MethodDelete:
		return true
	}
	return req.Header.Get("Idempotency-Key") != "" || req.Header.Get("X-Idempotency-Key") != ""
}
