package tokens

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/proxy"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

func TestWhatAFailedRenewalTellsTheProxy(t *testing.T) {
	for _, c := range []struct {
		status    int
		wait      time.Duration
		permanent bool
	}{
		{status: http.StatusTooManyRequests, wait: 5 * time.Minute},
		{status: http.StatusServiceUnavailable, wait: 5 * time.Minute},
		{status: http.StatusBadGateway},
		{status: http.StatusUnauthorized, permanent: true},
	} {
		t.Run(http.StatusText(c.status), func(t *testing.T) {
			var opened atomic.Bool
			server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
				if opened.Swap(true) {
					w.Header().Set("Retry-After", "300")
					w.WriteHeader(c.status)
					return
				}
				fmt.Fprint(w, `{"access_token":"t"}`)
			}))
			defer server.Close()
			session, problems := newBroker(t).OpenProxy(t.Context(), revokingBlock(map[settings.Name]string{
				settings.Host: server.URL, settings.Realm: "r", settings.ClientID: "app", settings.ClientSecret: "s", settings.Target: server.URL,
			}))
			if len(problems) > 0 {
				t.Fatalf("got %v, want an open proxy", problems)
			}
			defer session.Close(t.Context())

			_, err := session.Renew(t.Context())
			busy, _ := errors.AsType[proxy.BusyError](err)
			_, permanent := errors.AsType[proxy.PermanentError](err)
			if err == nil {
				t.Error("got no error, want one")
			}
			if busy.Wait != c.wait {
				t.Errorf("got a wait of %v, want %v", busy.Wait, c.wait)
			}
			if permanent != c.permanent {
				t.Errorf("got permanent %t, want %t", permanent, c.permanent)
			}
		})
	}
}

func TestWarningsAreKeptOnceAndBounded(t *testing.T) {
	s := &ProxySession{reported: map[string]int{}}
	s.keepWarning(notRenewed, "down")
	s.keepWarning("The proxy answered 502", "down")
	s.keepWarning(notRenewed, "down")
	for port := range 2 * maxWarnings {
		s.keepWarning("The proxy answered 501", fmt.Sprint("port ", port))
	}
	if got := len(s.warnings); got != 1+maxWarnings {
		t.Fatalf("got %d warnings, want %d", got, 1+maxWarnings)
	}
	if s.warnings[0].Summary != "The proxy answered 502" {
		t.Errorf(`got the first warning %q, want "The proxy answered 502"`, s.warnings[0].Summary)
	}
}
