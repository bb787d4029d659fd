//go:build interop

package interop

import (
	"encoding/json"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/harness"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/servers"
)

func TestOIDCProvider(t *testing.T) {
	clients, methods := []object{{"client_id": "api", "client_secret": secret, "token_endpoint_auth_method": "client_secret_post"}}, map[string]args{}
	for _, method := range []string{"client_secret_post", "client_secret_basic", "client_secret_jwt"} {
		clients = append(clients, object{"client_id": method, "client_secret": secret, "token_endpoint_auth_method": method})
		methods[method] = args{"client_secret": secret, "auth_method": method}
	}
	for algorithm, key := range signers {
		id := "private_key_jwt " + algorithm
		clients = append(clients, object{"client_id": id, "jwks": publicJWKS(algorithm), "token_endpoint_auth_method": "private_key_jwt"})
		methods[id] = args{"private_key": pki.PrivatePEM(key), "signing_algorithm": algorithm}
	}

	clients = append(clients, object{"client_id": "bound", "client_secret": secret, "token_endpoint_auth_method": "client_secret_post", "dpop_bound_access_tokens": true})

	dir, port := servers.Home(t, "OIDCPROVIDER_HOME"), servers.FreePort()
	issuer := "http://127.0.0.1:" + port
	cmd := exec.CommandContext(t.Context(), "node", filepath.Join(dir, "server.js"))
	cmd.Env = append(os.Environ(), "PORT="+port, "CLIENTS="+string(pki.Must(json.Marshal(clients))))
	servers.Start(t, cmd, http.DefaultClient, issuer+"/.well-known/openid-configuration")
	t.Log("oidc-provider", servers.Decode[object](pki.Must(os.ReadFile(filepath.Join(dir, "node_modules", "oidc-provider", "package.json"))))["version"])

	active := func(token string) bool {
		form := url.Values{"token": {token}, "client_id": {"api"}, "client_secret": {secret}}
		_, reply := servers.Call(http.DefaultClient, servers.FormRequest(issuer+"/token/introspection", form))
		return servers.Decode[object](reply)["active"] == true
	}
	for id, method := range methods {
		t.Run(id, func(t *testing.T) {
			block := token("t", method, args{"issuer": issuer, "client_id": id, "scopes": []string{"read"}, "revoke_on_close": true})
			useAndRevoke(t, active, accessToken, ensure(block, "self.claims == null", "self.expires_in == 600", `one(self.granted_scopes) == "read"`))
		})
	}
	bound := args{"issuer": issuer, "client_id": "bound", "client_secret": secret}
	t.Run("DPoP with nonces", func(t *testing.T) {
		api, shown := apiThatAsks(t, func(header string) bool { return active(strings.TrimPrefix(header, "DPoP ")) })
		applies(t, harness.Provider(args{"max_retries": 0}), harness.Proxy("p", bound, args{"dpop": true, "target": api, "revoke_on_close": true}), harness.ProxyConsumer())
		if token, ok := strings.CutPrefix(shown()[0], "DPoP "); !ok || active(token) {
			t.Error("the token was not sent as a bound one, or not revoked")
		}
		// No user stands behind the token, so userinfo refuses it, but only after it has accepted the proof and its own nonce.
		out, _ := workspace(t, harness.Proxy("p", bound, args{"dpop": true, "target": issuer + "/me"}), harness.ProxyConsumer()).Run("plan")
		if !strings.Contains(out, `"invalid_token"`) {
			t.Errorf("got:\n%s", out)
		}
	})
	wantRefusals(t, "", args{"issuer": issuer, "client_id": "api"}, map[string]refusal{
		"no proof":     {bound, []string{"invalid_grant", "oidc_proxy", `"dpop = true"`}},
		"wrong secret": {args{"client_secret": "wrong"}, []string{"401", "invalid_client", `"client_secret"`}},
	})
}
