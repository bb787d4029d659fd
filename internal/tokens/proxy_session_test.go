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
				t.Fatal(problems)
			}
			defer session.Close(t.Context())

			_, err := session.Renew(t.Context())
			busy, _ := errors.AsType[proxy.BusyError](err)
			if _, permanent := errors.AsType[proxy.PermanentError](err); err == nil || busy.Wait != c.wait || permanent != c.permanent {
				t.Errorf("got %#v", err)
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
	if len(s.warnings) != 1+maxWarnings || s.warnings[0].Summary != "The proxy answered 502" {
		t.Errorf("got %v", s.warnings)
	}
}
