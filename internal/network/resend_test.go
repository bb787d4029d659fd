package network

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/must"
)

// breakableConn fails one write, with nothing written, when it is told to.
type breakableConn struct {
	net.Conn
	breakNext *atomic.Bool
}

func (c breakableConn) Write(data []byte) (int, error) {
	if c.breakNext.Swap(false) {
		return 0, errors.New("broken pipe")
	}
	return c.Conn.Write(data)
}

// fault is what a send on a reused connection meets.
type fault int

const (
	nothingWritten fault = iota
	noReply
	halfAReply
)

func TestWhichSendsAreRepeated(t *testing.T) {
	for _, c := range []struct {
		name, method, header string
		faults               []fault // Of the sends that one request of the consumer's leads to.
		arrivals             int32   // Of those sends and their resends.
		lastFails            bool
	}{
		{name: "a PUT with no reply", method: "PUT", faults: []fault{noReply}, arrivals: 2},
		{name: "a HEAD with no reply", method: "HEAD", faults: []fault{noReply}, arrivals: 2},
		{name: "not a POST", method: "POST", faults: []fault{noReply}, arrivals: 1, lastFails: true},
		{name: "a POST with a key", method: "POST", header: "Idempotency-Key", faults: []fault{noReply}, arrivals: 2},
		{name: "a POST with the older key", method: "POST", header: "X-Idempotency-Key", faults: []fault{noReply}, arrivals: 2},
		{name: "not after part of a reply", method: "PUT", faults: []fault{halfAReply}, arrivals: 1, lastFails: true},
		{name: "not a second time", method: "GET", faults: []fault{noReply, noReply}, arrivals: 3, lastFails: true},
		{name: "a POST that was never written", method: "POST", faults: []fault{nothingWritten}, arrivals: 1},
		{name: "an unwritten send leaves the resend", method: "GET", faults: []fault{nothingWritten, noReply}, arrivals: 3},
		{name: "an unwritten send needs no resend left", method: "PUT", faults: []fault{noReply, nothingWritten}, arrivals: 3},
	} {
		for _, scheme := range []string{"http", "https"} {
			t.Run(c.name+" over "+scheme, func(t *testing.T) {
				var arrivals atomic.Int32
				var breakWrite, hangUp, breakReply atomic.Bool
				server, trust := serve(t, scheme, func(w http.ResponseWriter, r *http.Request) {
					_, _ = io.Copy(io.Discard, r.Body)
					if r.URL.Path == "/counted" {
						arrivals.Add(1)
					}
					if breakReply.Swap(false) {
						conn, _, _ := http.NewResponseController(w).Hijack()
						_, _ = io.WriteString(conn, "HTTP/1.1 2")
						_ = conn.Close()
					}
					if hangUp.Swap(false) {
						panic(http.ErrAbortHandler)
					}
				})
				target := NewAPITransport(must.Value(url.Parse(server.URL))(t), trust, TLS{})
				target.pool.Transport().DialContext = func(_ context.Context, network, address string) (net.Conn, error) {
					conn, err := net.Dial(network, address)
					return &countingConn{Conn: breakableConn{conn, &breakWrite}}, err
				}

				ctx := WithOneResend(t.Context())
				send := func(path string) error {
					req := must.Value(http.NewRequestWithContext(ctx, c.method, server.URL+path, strings.NewReader("body")))(t)
					if c.header != "" {
						req.Header.Set(c.header, "k")
					}
					resp, err := target.RoundTrip(req)
					if err != nil {
						return err
					}
					return resp.Body.Close()
				}
				var err error
				for _, f := range c.faults {
					if err := send("/to-have-a-connection"); err != nil {
						t.Fatal(err)
					}
					breakWrite.Store(f == nothingWritten)
					hangUp.Store(f == noReply)
					breakReply.Store(f == halfAReply)
					err = send("/counted")
				}
				if (err != nil) != c.lastFails {
					t.Errorf("got the error %v, want one: %t", err, c.lastFails)
				}
				if arrivals.Load() != c.arrivals {
					t.Errorf("got %d arrivals, want %d", arrivals.Load(), c.arrivals)
				}
			})
		}
	}
}
