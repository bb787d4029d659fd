package advice

import (
	"strings"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
)

// The replies are shaped like those in public reports about servers that cannot be run here. In each case, want must
// be in the advice's first sentence, and lack nowhere in the advice.
func TestWhatComesFirst(t *testing.T) {
	const secret = `"client_secret"`
	api := given{settings.Audience: "https://api.test/orders"}
	key := given{settings.ClientSecret: "", settings.PrivateKey: pki.PrivatePEM(pki.Ed25519())}
	platform := given{settings.ClientSecret: "", settings.ClientAssertion: "a.b.c"}
	const checkAll = ". Please check your federated identity credential Subject, Audience and Issuer against the presented assertion."

	for name, c := range map[string]refusalCase{
		"a quoted audience":          {status: 403, body: said("access_denied", "Service not enabled within domain: https://api.test/orders"), block: api, want: `Check "audience"`, lack: "basic"},
		"one that is a word":         {status: 403, body: said("access_denied", "API orders is not enabled"), block: given{settings.Audience: "orders"}, want: `Check "audience"`, lack: secret},
		"an everyday word, set off":  {status: 403, body: said("access_denied", "Service not found: api"), block: given{settings.Audience: "api"}, want: `Check "audience"`, lack: secret},
		"an everyday word by chance": {status: 401, body: said("invalid_client", "Cannot read the secret"), block: given{settings.Scopes: []string{"read"}}, want: secret, lack: `"scopes"`},
		"the start of a longer URL":  {status: 401, body: said("invalid_client", "See https://api.test/orders/help"), block: api, want: secret, lack: `"audience"`},
		"a quoted scope":             {status: 401, body: said("invalid_client", "'orders:write' is not granted"), block: given{settings.Scopes: []string{"a", "orders:write"}}, want: `Check "scopes"`, lack: secret},
		"a quoted resource":          {status: 400, body: said("invalid_grant", "No access to urn:x."), block: resources, want: `Check "resources"`, lack: secret},

		"only unauthorized":   {status: 401, body: said("access_denied", "Unauthorized"), block: api, want: secret, lack: `"audience"`},
		"a policy":            {status: 401, body: said("access_denied", "Policy evaluation failed for this request, please check the policy configurations."), block: scopes, want: `A policy of the server's may not allow this client the client credentials grant, or these "scopes"`, lack: secret},
		"a disabled client":   {status: 400, body: said("unauthorized_client", "Application 'app' is disabled."), want: "Go by", lack: secret},
		"another tenant":      {status: 400, body: said("unauthorized_client", "AADSTS700016: Application with identifier 'app' was not found in the directory 'x'."), want: "no such client", lack: "Allow"},
		"a list of causes":    {status: 401, body: said("invalid_client", "Client authentication failed (e.g., unknown client, or unsupported authentication method)."), want: secret, lack: "no such client"},
		"a limit":             {status: 400, body: said("Access Denied", "You have made too many requests continuously."), block: vendors, want: "limits how often", lack: "revoked"},
		"bare invalid_grant":  {status: 400, body: `{"error":"invalid_grant"}`, want: "may not allow the client credentials grant", lack: "DPoP"},
		"a scope's resource":  {status: 400, body: said("invalid_resource", "The resource principal named api://x was not found"), block: scopes, want: `Check "scopes"`, lack: `"resources"`},
		"no cause, no scopes": {status: 400, body: said("invalid_request", ""), want: "gives no cause", lack: "Check"},

		"an assertion's audience": {status: 401, body: said("invalid_client", "The audience claim for client_assertion must be the endpoint invoked for the request."), block: key.with(api), want: `Set "assertion_audience"`, lack: "private_key"},
		"a platform's audience":   {status: 401, body: said("invalid_client", "No matching record for presented assertion audience 'x'"+checkAll), block: platform, want: `"aud" of the JWT`, lack: "assertion_audience"},
		"a platform's subject":    {status: 401, body: said("invalid_client", "No matching record for presented assertion subject 'x'"+checkAll), block: platform, want: "issuer, subject", lack: `"aud"`},
		"a grant's audience":      {status: 400, body: said("invalid_grant", "audience is invalid"), block: key.with(given{settings.JWTBearer: nil}), want: `Set "assertion_audience"`, lack: "key_id"},
		"a login that just fails": {status: 400, body: said("error", "Authentication failed"), block: login, want: `"password" in`, lack: secret},

		"a gateway's key":         {status: 401, body: `{"message":"No API key found in request"}`, want: "gateway", lack: secret},
		"words without a code":    {status: 403, body: "RBAC: access denied", want: "Go by", lack: secret},
		"no code, at Keycloak":    {status: 401, path: keycloakPath, want: "gateway", lack: secret},
		"a login gate":            {status: 302, path: keycloakPath, location: "https://gate.test/login?rd=" + keycloakPath, want: "login gate", lack: "lead there"},
		"an endpoint that moved":  {status: 308, path: "/token", location: "/token/", want: "lead there", lack: "gate"},
		"http to an https server": {status: 400, body: "Client sent an HTTP request to an HTTPS server.", want: "Use https", lack: "Go by"},
	} {
		t.Run(name, func(t *testing.T) {
			_, advice, _ := strings.Cut(c.explained(t), "\n\n")
			if first, _, _ := strings.Cut(advice, ". "); !strings.Contains(first, c.want) {
				t.Errorf("got %q, want %q in its first sentence", advice, c.want)
			}
			if strings.Contains(advice, c.lack) {
				t.Errorf("got %q, want no %q in it", advice, c.lack)
			}
		})
	}
}
