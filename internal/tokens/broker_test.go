package tokens

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/must"
)

func TestTokenRevokedOnItsWayIsAskedForAgain(t *testing.T) {
	var generation atomic.Int32
	var meanwhile atomic.Pointer[Lease]
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		current := fmt.Sprint("token-", generation.Load())
		if r.FormValue("token") == current {
			generation.Add(1)
		} else if other := meanwhile.Swap(nil); other != nil {
			Release(r.Context(), other)
		}
		fmt.Fprintf(w, `{"access_token":%q}`, current)
	}))
	defer server.Close()

	s := newBroker(t)
	block := revokingBlock(map[settings.Name]string{settings.Host: server.URL, settings.Realm: "r", settings.ClientID: "app", settings.ClientSecret: "s"})
	first, _ := s.Get(t.Context(), block)
	meanwhile.Store(first.Lease)
	second, problems := s.Get(t.Context(), block)
	if len(problems) > 0 {
		t.Fatalf("got the problems %v, want none", problems)
	}
	if second.Access != "token-1" {
		t.Errorf(`got the token %q, want "token-1"`, second.Access)
	}
	if got := generation.Load(); got != 1 {
		t.Errorf("got %d revocations, want 1", got)
	}
}

// revokingBlock leaves out an auth_method of "".
func revokingBlock(given map[settings.Name]string) settings.Layer {
	block := settings.Layer{settings.Revoke: {Name: settings.Revoke, Set: true, Flag: true}}
	for name, text := range given {
		if text != "" || name != settings.AuthMethod {
			block[name] = settings.Value{Name: name, Set: true, Text: text}
		}
	}
	return block
}

// logTo writes fields as JSON, as the CLI's log does.
func logTo(t *testing.T, w io.Writer) oauth.Logger {
	return func(_ context.Context, message string, fields ...map[string]any) {
		fmt.Fprintf(w, "%s %s\n", message, must.Value(json.Marshal(fields))(t))
	}
}

func TestServerThatKeepsHandingOutARevokedToken(t *testing.T) {
	var requests atomic.Int32
	var broker *Broker
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if requests.Add(1) > 10 {
			w.WriteHeader(http.StatusGone)
			return
		}
		// Another block revokes the token while each reply is on its way.
		lease := broker.leases.of("the-same-token")
		lease.mu.Lock()
		lease.revokedAt = time.Now()
		lease.mu.Unlock()
		fmt.Fprint(w, `{"access_token":"the-same-token"}`)
	}))
	defer server.Close()

	broker = newBroker(t)
	block := revokingBlock(map[settings.Name]string{settings.Host: server.URL, settings.Realm: "r", settings.ClientID: "app", settings.ClientSecret: "s"})
	token, problems := broker.Get(t.Context(), block)
	if len(problems) > 0 {
		t.Fatalf("got the problems %v, want none", problems)
	}
	if got := requests.Load(); got != 2 {
		t.Errorf("got %d requests, want 2", got)
	}
	if token.Lease.holders != 1 {
		t.Errorf("got %d holders, want 1", token.Lease.holders)
	}
}

// newBroker has an empty provider block, and no log.
func newBroker(t *testing.T) *Broker {
	instance, _ := settings.Configure(nil, &settings.Keyring{})
	broker := NewBroker("test", logTo(t, io.Discard), logTo(t, io.Discard))
	broker.Configure(instance)
	return broker
}

// A server that hands out one access token again, each time with another refresh token, leaves one lease many revocations.
func TestRevocationsAtExitShareOneDeadline(t *testing.T) {
	t.Parallel()
	var revocations atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.FormValue("token") == "" {
			fmt.Fprintf(w, `{"access_token":"the-same-token","refresh_token":%q}`, rand.Text())
			return
		}
		revocations.Add(1)
		<-r.Context().Done()
	}))
	defer server.Close()

	broker := newBroker(t)
	block := revokingBlock(map[settings.Name]string{settings.Host: server.URL, settings.Realm: "r", settings.ClientID: "app", settings.ClientSecret: "s"})
	for range 3 {
		if _, problems := broker.Get(t.Context(), block); len(problems) > 0 {
			t.Fatalf("got %v, want a token", problems)
		}
	}
	broker.Shutdown()
	if revocations.Load() > 1 {
		t.Errorf("got %d revocations, want none after the first has used up the time", revocations.Load())
	}
}
