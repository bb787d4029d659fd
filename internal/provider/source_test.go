package provider

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"github.com/hashicorp/terraform-plugin-log/tflog"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

func TestTokenRevokedOnItsWayIsAskedForAgain(t *testing.T) {
	var generation atomic.Int32
	var meanwhile atomic.Pointer[lease]
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		current := fmt.Sprint("token-", generation.Load())
		if r.FormValue("token") == current {
			generation.Add(1)
		} else if other := meanwhile.Swap(nil); other != nil {
			release(r.Context(), other)
		}
		fmt.Fprintf(w, `{"access_token":%q}`, current)
	}))
	defer server.Close()

	instance, _ := settings.Configure(nil, &settings.Keyring{})
	instance.Options.Debug, instance.Options.Warn = tflog.Debug, tflog.Warn
	s := &source{instance, oauth.NewTransport(instance.Options), &leases{}}
	block := revokingBlock(map[settings.Name]string{settings.Host: server.URL, settings.Realm: "r", settings.ClientID: "app", settings.ClientSecret: "s"})
	first, _ := s.get(t.Context(), block)
	meanwhile.Store(first.lease)
	if second, problems := s.get(t.Context(), block); len(problems) > 0 || second.Access != "token-1" || generation.Load() != 1 {
		t.Errorf("got %+v and %v after %d revocations", second.Token, problems, generation.Load())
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
