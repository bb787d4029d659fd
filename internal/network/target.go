package network

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"net/url"
	"time"
)

const targetConnectTime = 30 * time.Second

// ErrSendAgain is a reused connection that closed before any reply, for a request that is safe to repeat.
var ErrSendAgain = errors.New("a reused connection closed before any reply")

// Target is the way to an API. It has no time-out but for connecting, as only the caller knows how long a call may take.
type Target struct{ Pool }

// sentKey leads to a flag in a request's context: net/http has sent this request before.
type sentKey struct{}

// NewTarget checks the target at u by own. If a company proxy on the way itself speaks TLS, that is checked by usual.
func NewTarget(u *url.URL, own, usual TLS) Target {
	pool := NewPool(own, targetConnectTime)
	if via := companyProxy(u); via != nil && via.Scheme == "https" {
		// net/http dials only the first hop with this.
		pool.DialTLSContext = (&tls.Dialer{NetDialer: &net.Dialer{Timeout: targetConnectTime}, Config: usual.config()}).DialContext
	}
	// On a reused connection that proves dead, net/http would repeat the request with the very same headers, but a DPoP
	// proof is good for one use. It calls Proxy before each send, so a second call is the sign to have the caller repeat it.
	pool.Proxy = func(req *http.Request) (*url.URL, error) {
		sent := req.Context().Value(sentKey{}).(*bool)
		if *sent {
			pool.CloseIdleConnections() // They are likely to be as dead.
			return nil, ErrSendAgain
		}
		*sent = true
		return http.ProxyFromEnvironment(req)
	}
	return Target{pool}
}

// RoundTrip sends a request once.
func (t Target) RoundTrip(req *http.Request) (*http.Response, error) {
	req = req.Clone(context.WithValue(req.Context(), sentKey{}, new(false)))
	if (req.Method == http.MethodPut || req.Method == http.MethodDelete) && req.Header["Idempotency-Key"] == nil {
		req.Header["Idempotency-Key"] = nil // net/http then takes these for as safe as a GET, and sends no such header.
	}
	return t.Pool.RoundTrip(req)
}

// CompanyProxyReads reports whether a request to u goes through a proxy from the environment, outside any TLS.
func CompanyProxyReads(u *url.URL) bool { return u.Scheme == "http" && companyProxy(u) != nil }

func companyProxy(u *url.URL) *url.URL {
	via, _ := http.ProxyFromEnvironment(&http.Request{URL: u}) // The request itself will fail with any error.
	return via
}
