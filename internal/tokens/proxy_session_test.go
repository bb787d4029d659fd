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
			session, problems := newBroker().OpenProxy(t.Context(), revokingBlock(map[settings.Name]string{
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
