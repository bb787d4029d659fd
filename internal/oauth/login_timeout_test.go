package oauth

import (
	"context"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// pipeListener is a network in memory, as a real one would keep synctest's clock from moving.
type pipeListener chan net.Conn

func (l pipeListener) Accept() (net.Conn, error) {
	if conn, ok := <-l; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (l pipeListener) Close() error   { close(l); return nil }
func (l pipeListener) Addr() net.Addr { return &net.TCPAddr{} }

func (l pipeListener) dial(context.Context, string, string) (net.Conn, error) {
	ours, theirs := net.Pipe()
	l <- theirs
	return ours, nil
}

func TestLoginsBehindTimeouts(t *testing.T) {
	const logins = 6
	for _, c := range []struct {
		name                     string
		retries                  int
		replies                  []http.HandlerFunc // In turn. The last one repeats.
		requests, tokens, unsent int
	}{
		{name: "all fail in the time of one", retries: 3, replies: []http.HandlerFunc{stall}, requests: 4, unsent: 2},
		{name: "without retries", replies: []http.HandlerFunc{stall}, requests: 1, unsent: 5},
		{name: "a token ends the row", retries: 3, replies: []http.HandlerFunc{stall, stall, stall, granted, stall, stall, granted}, requests: 11, tokens: 6},
		{name: "so does any other reply", retries: 3, replies: []http.HandlerFunc{stall, stall, answer(503, ""), stall, stall, granted}, requests: 11, tokens: 6},
	} {
		t.Run(c.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var requests, tokens, unsent atomic.Int32
				reply, listener := inTurn(c.replies...), make(pipeListener)
				server := &http.Server{ReadHeaderTimeout: time.Hour, Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
					requests.Add(1)
					reply(w, r)
				})}
				go func() { _ = server.Serve(listener) }()
				defer func() { _ = server.Close() }()

				options, _ := testOptions()
				options.MaxRetries = c.retries
				client := clientAt(t.Context(), t, options, "http://127.0.0.1/t", withSecret)
				client.sender.pool.Transport().DialContext = listener.dial
				var running sync.WaitGroup
				for range logins {
					running.Go(func() {
						switch _, err := client.Token(t.Context(), loginAs("ada", "p")); {
						case err == nil:
							tokens.Add(1)
						case !Retryable(err) || !strings.Contains(err.Error(), "timeout of 1m0s"):
							t.Errorf("got %v", err)
						case strings.Contains(err.Error(), "this login was not sent"):
							unsent.Add(1)
						}
					})
				}
				running.Wait()
				if got := int(requests.Load()); got != c.requests {
					t.Errorf("got %d requests, want %d", got, c.requests)
				}
				if got := int(tokens.Load()); got != c.tokens {
					t.Errorf("got %d tokens, want %d", got, c.tokens)
				}
				if got := int(unsent.Load()); got != c.unsent {
					t.Errorf("got %d unsent logins, want %d", got, c.unsent)
				}

				time.Sleep(time.Second)
				before := requests.Load()
				if _, _ = client.Token(t.Context(), loginAs("ada", "p")); requests.Load() == before {
					t.Error("a later login was not sent, want it sent as it waited behind nobody")
				}
			})
		})
	}
}
