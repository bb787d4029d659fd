package advice

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
)

// explained has a server give the reply to a block with a secret and the extra settings, written as "name=value name=value".
func explained(t *testing.T, status int, body, extra string) string {
	t.Helper()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	}))
	defer server.Close()

	block := settings.Layer{}
	for field := range strings.FieldsSeq("token_url=URL client_id=app client_secret=client " + extra) {
		key, text, _ := strings.Cut(strings.Replace(field, "URL", server.URL, 1), "=")
		name := settings.Name(key)
		field, value, _ := strings.Cut(text, "=")
		block[name] = settings.Value{Name: name, Set: true, Text: text, List: []string{text}, Entries: map[string]string{field: cmp.Or(value, "value")}}
	}
	instance, _ := settings.Configure(nil, &settings.Keyring{})
	r, problems := instance.Resolve(block)
	if len(problems) > 0 {
		t.Fatal(problems)
	}
	quiet := func(context.Context, string, ...map[string]any) {}
	transport := oauth.NewSender(oauth.Options{Timeout: time.Minute, Debug: quiet, Warn: quiet, Headers: http.Header{"X-Forwarded-Proto": {"https"}}})
	_, err := pki.Must(oauth.NewClient(t.Context(), transport, r.Address, r.Credential)).Token(t.Context(), r.Request)
	return Explain(err, r.Redacted()).Detail
}

// The secret is the word "client", so advice that went by scrubbed text would go wrong.
func TestAdviceForRefusals(t *testing.T) {
	const (
		secret   = `"client_secret"`
		realm    = "token_url=URL/realms/shop/token"
		login    = "password_grant password_grant.username=u password_grant.password=hunter2"
		exchange = "token_exchange token_exchange.subject_token_type=jwt token_exchange.subject_token=a.b.c"
		vendors  = "parameters=grant_type=urn:vendor:own"
	)
	said := func(code, words string) string {
		return fmt.Sprintf(`{"error":%q,"error_description":%q}`, code, words)
	}
	for _, c := range []struct {
		status                  int
		body, extra, want, lack string
	}{
		{403, said("invalid_request", "HTTPS required"), "", "HTTPS required\n\nUse https", "Keycloak"},
		{400, said("unauthorized_client", ""), "", "Allow the client credentials grant", secret},
		{400, said("unauthorized_client", "The client is not authorized to request a token using this method."), realm, "Service account roles", secret},
		{403, said("unauthorized_client", "Grant type 'client_credentials' not allowed for the client."), "", "Allow the", "Keycloak"},
		{400, said("unauthorized_client", "Invalid client secret"), "", secret, "Allow"},
		{401, said("unauthorized_client", "Invalid client or Invalid client credentials"), "", secret, "Allow"},
		{400, said("invalid_request", "Requested audience 'x' has not been whitelisted by the OAuth 2.0 Client."), "audience=x", `Check "audience":`, secret},
		{403, said("access_denied", "No audience parameter was provided for this client"), "", `Check "audience":`, secret},
		{400, said("invalid_client", "The client may not have that scope"), "scopes=x", `Check "scopes"`, secret},
		{400, said("invalid_request", "The client cannot use this value of resource"), "resources=urn:x", `Check "resources":`, secret},
		{400, said("invalid_request", "The client is not in that organization"), "parameters=organization", `field in "parameters"`, secret},
		{400, said("invalid_client", "Invalid token audience"), "audience=x", secret, `"audience"`},
		{401, said("unauthorized", "Full authentication is required to access this resource"), "resources=urn:x", secret, `"resources"`},
		{403, "", "scopes=x", `Check "client_id" and "client_secret"`, "Keycloak"},
		{401, "", "", "client_secret_basic", "Both"},
		{404, said("invalid_client", ""), "", secret, "path"},
		{400, said("invalid_scope", ""), "scopes=x", `Check "scopes"`, "Keycloak"},
		{400, said("invalid_scope", "The resource is not in the tenant"), realm, "Client scopes", `"resources"`},
		{404, "", "", "Check the path", "Keycloak"},
		{200, `{"jwtToken":"hush","ttl":5}`, "", "its fields are jwtToken, ttl", "login"},
		{200, `aHVzaGh1c2hodXNoMTI=`, "", "standard fields", "aHVza"},
		{415, "<title>Unsupported</title>", "", "only forms", `"scopes"`},
		{400, said("invalid_request", "Content-Type must be application/json for this client"), "", "only forms", secret},
		{400, said("invalid_dpop_proof", "The header is missing for this scope"), "scopes=x", `oidc_proxy with "dpop = true"`, `"scopes"`},
		{400, said("invalid_request", "This client requires DPoP"), "", `"dpop = true"`, secret},
		{401, said("invalid_client", "No such client: dpop-app"), "", secret, "oidc_proxy"},

		{400, said("invalid_grant", "Invalid user credentials"), login, `"password" in "password_grant"`, secret},
		{401, said("invalid_grant", "The grant (e.g., resource owner credentials) was issued to another client."), login, `"password" in`, secret},
		{401, said("access_denied", "Invalid username or password"), login, `"password" in`, secret},
		{403, "", login, `"password" in`, secret},
		{401, said("invalid_client", ""), login, secret, `"password"`},
		{400, said("invalid_grant", "authentication failure"), "", secret, `"password"`},
		{400, said("invalid_request", ""), exchange, `"subject_token" in`, secret},
		{403, said("access_denied", "Client is not within the token audience"), exchange + " audience=x", `"subject_token" in`, `Check "audience"`},
		{400, said("invalid_client", "Audience not found"), exchange + " audience=x", `Check "audience":`, secret},
		{400, said("unsupported_grant_type", ""), exchange, "Allow the token exchange grant", "Keycloak"},
		{400, said("invalid_grant", "Invalid user credentials"), login, "parallel runs or of two provider aliases", "meant the client"},
		{401, said("unauthorized", "Bad credentials"), login, `meant the client, which may need another "auth_method"`, secret},

		{400, said("unsupported_grant_type", "Unsupported grant_type urn:vendor:own"), vendors, `"grant_type" in "parameters"`, "vendor"},
		{400, said("unauthorized_client", ""), vendors + " " + realm, `"grant_type" in "parameters"`, "Service account"},
		{400, said("invalid_grant", "Offline user session not found"), vendors, `grant's fields in "parameters"`, secret},
		{400, "", vendors, `grant's fields in "parameters"`, "credentials"},
		{401, said("invalid_client", ""), vendors, secret, "credentials"},
	} {
		if got := explained(t, c.status, c.body, c.extra); !strings.Contains(got, c.want) || strings.Contains(got, c.lack) || strings.Contains(got, "{") {
			t.Errorf("%d %s with %q: want %q and not %q in:\n%s", c.status, c.body, c.extra, c.want, c.lack, got)
		}
	}
}
