package tokens

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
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

	instance, _ := settings.Configure(nil, &settings.Keyring{})
	s := NewBroker("test", logTo(io.Discard), logTo(io.Discard))
	s.Configure(instance)
	block := revokingBlock(map[settings.Name]string{settings.Host: server.URL, settings.Realm: "r", settings.ClientID: "app", settings.ClientSecret: "s"})
	first, _ := s.Get(t.Context(), block)
	meanwhile.Store(first.Lease)
	if second, problems := s.Get(t.Context(), block); len(problems) > 0 || second.Access != "token-1" || generation.Load() != 1 {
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

// logTo writes fields as JSON, as the CLI's log does.
func logTo(w io.Writer) oauth.Logger {
	return func(_ context.Context, message string, fields ...map[string]any) {
		fmt.Fprintf(w, "%s %s\n", message, pki.Must(json.Marshal(fields)))
	}
}
