//go:build interop

package interop

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/servers"
)

// registration is a client on a server that holds each to one method.
type registration struct {
	ID     string `json:"id"`
	Method string `json:"method"`
	Grant  string `json:"grant"`
	Secret string `json:"secret"`
	JWKS   any    `json:"jwks"`
}

var (
	spacedSecret  = "a b" + secret
	registrations = []registration{
		{"basic", "client_secret_basic", "client_credentials", spacedSecret, nil},
		{"hmac", "client_secret_jwt", "client_credentials", secret, nil},
		{"signer", "private_key_jwt", "client_credentials", "", publicJWKS("RS256")},
		{"refreshing", "client_secret_basic", "refresh_token", secret + "2", nil},
	}
)

// introspection asks a server, as the client basic, whether a token is active.
func introspection(t *testing.T, endpoint string) func(token string) bool {
	return func(token string) bool {
		req := servers.FormRequest(t, endpoint, url.Values{"token": {token}})
		req.SetBasicAuth("basic", strings.ReplaceAll(url.QueryEscape(spacedSecret), "+", "%20"))
		_, reply := servers.Call(http.DefaultClient, req)
		return servers.Decode[object](t, reply)["active"] == true
	}
}

// tryAsANewUser gives a server with those registrations no more than its issuer and a credential.
func tryAsANewUser(t *testing.T, issuer string, active func(token string) bool) {
	t.Helper()
	basic := args{"issuer": issuer, "client_id": "basic", "client_secret": spacedSecret}
	for name, client := range map[string]args{
		"registered for Basic": nil,
		"client_secret_jwt":    {"client_id": "hmac", "client_secret": secret, "auth_method": "client_secret_jwt"},
		"private_key_jwt":      {"client_id": "signer", "client_secret": nil, "private_key": pki.PrivatePEM(signers["RS256"]), "key_id": "k1"},
	} {
		t.Run(name, func(t *testing.T) {
			useAndRevoke(t, active, accessToken, token("t", basic, client, args{"scopes": []string{"read"}, "revoke_on_close": true}))
		})
	}
	wantCures(t, "", basic, map[string]mistake{
		"wrong secret": {change: args{"client_secret": "wrong"}, reply: "invalid_client", cure: `"client_secret"`, also: []string{"were tried"}, never: []string{"Keycloak"}},
		"grant not allowed": {
			change: args{"client_id": "refreshing", "client_secret": secret + "2"},
			reply:  "unauthorized_client", cure: "Allow the client credentials grant", never: []string{`"client_secret"`, "Keycloak"},
		},
		"unknown scope": {change: args{"scopes": []string{"absent"}}, reply: "invalid_scope", cure: `"scopes"`, never: []string{`"client_secret"`, "Keycloak"}},
	})
}
