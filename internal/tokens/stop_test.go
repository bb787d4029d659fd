package tokens

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

// failingEveryOther answers 503 to every second request, from the second on, and returns the block that asks it.
func failingEveryOther(t *testing.T) (block settings.Layer, requests *atomic.Int32) {
	t.Helper()
	requests = new(atomic.Int32)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if requests.Add(1)%2 == 0 {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
		fmt.Fprint(w, `{"access_token":"t"}`)
	}))
	t.Cleanup(server.Close)
	return revokingBlock(map[settings.Name]string{
		settings.Host: server.URL, settings.Realm: "r", settings.ClientID: "app", settings.ClientSecret: "s", settings.Target: server.URL,
	}), requests
}

func TestNothingOpensAfterAStop(t *testing.T) {
	block, requests := failingEveryOther(t)
	broker := newBroker(t)
	broker.Stop()
	if _, problems := broker.Get(t.Context(), block); !settings.Failed(problems) {
		t.Error("got a token, want an error")
	}
	if _, problems := broker.OpenProxy(t.Context(), block); !settings.Failed(problems) {
		t.Error("got a proxy, want an error")
	}
	if requests.Load() != 0 {
		t.Errorf("got %d requests, want none", requests.Load())
	}
}

func TestOnlyTheFirstAttemptIsMadeAfterAnInterrupt(t *testing.T) {
	block, requests := failingEveryOther(t)
	broker := newBroker(t)
	broker.Interrupt()
	if _, problems := broker.Get(t.Context(), block); len(problems) > 0 {
		t.Errorf("got %v, want a token", problems)
	}
	if _, problems := broker.OpenProxy(t.Context(), block); !settings.Failed(problems) {
		t.Error("got a proxy, want the failure of its first attempt")
	}
	if requests.Load() != 2 {
		t.Errorf("got %d requests, want one for each block", requests.Load())
	}
}

func TestRenewalAndRevocationOutlastBothStops(t *testing.T) {
	t.Parallel()
	block, requests := failingEveryOther(t)
	broker := newBroker(t)
	session, problems := broker.OpenProxy(t.Context(), block)
	if len(problems) > 0 {
		t.Fatalf("got %v, want no problem", problems)
	}
	broker.Interrupt()
	broker.Stop()
	if _, err := session.Renew(t.Context()); err != nil {
		t.Errorf("got %v, want a renewal that is retried", err)
	}
	if problems := session.Close(t.Context()); len(problems) > 0 {
		t.Errorf("got %v, want a revocation that is retried", problems)
	}
	if requests.Load() != 5 {
		t.Errorf("got %d requests, want the first one, and two each to renew and to revoke", requests.Load())
	}
}
