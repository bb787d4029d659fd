//go:build interop

package interop

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/harness"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/must"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/servers"
)

func keycloakClient(id, authenticator string, attributes object) object {
	return servers.KeycloakClient(id, authenticator, secret, attributes)
}

func keycloakRealms(t *testing.T, k *servers.Keycloak, jwks string) []object {
	clients := []object{
		keycloakClient("app", "client-secret", nil),
		keycloakClient("refreshing", "client-secret", object{"client_credentials.use_refresh_token": "true"}),
		keycloakClient("brief", "client-secret", object{"access.token.lifespan": "5"}),
		keycloakClient("bound", "client-secret", object{"tls.client.certificate.bound.access.tokens": "true"}),
		keycloakClient("hmac", "client-secret-jwt", nil),
		keycloakClient("generated", "client-jwt", nil),
		keycloakClient("mtls", "client-x509", object{"x509.subjectdn": "CN=mtls"}),
		keycloakClient("federated", "federated-jwt", object{"jwt.credential.issuer": "platform", "jwt.credential.sub": "workload-1"}),
	}
	for algorithm := range signers {
		clients = append(clients, keycloakClient(algorithm, "client-jwt", withKey(t, algorithm)))
	}
	var accounts []object
	for _, client := range clients {
		accounts = append(accounts, servers.ServiceAccount(fmt.Sprint(client["id"]), "realm-management", "view-clients"))
	}

	workload := keycloakClient("workload", "client-secret", nil)
	workload["protocolMappers"] = []object{servers.AudienceMapper(k.HTTPS + "/realms/shop")}
	platform := k.HTTPS + "/realms/platform"
	return []object{
		{"realm": "shop", "enabled": true, "clients": clients, "users": accounts, "identityProviders": []object{{
			"alias": "platform", "providerId": "oidc", "enabled": true, "config": object{
				"issuer": platform, "jwksUrl": platform + "/protocol/openid-connect/certs", "useJwksUrl": "true", "validateSignature": "true",
				"authorizationUrl": platform + "/protocol/openid-connect/auth", "tokenUrl": platform + "/protocol/openid-connect/token",
				"clientId": "unused", "supportsClientAssertions": "true", "supportsClientAssertionReuse": "true",
			},
		}}},
		{
			"realm": "platform", "enabled": true, "clients": []object{workload},
			"users": []object{{"id": "workload-1", "username": "service-account-workload", "serviceAccountClientId": "workload", "enabled": true}},
		},
		grantsRealm(jwks), guardedRealm(), fixedAudienceRealm(jwks),
	}
}

func TestKeycloak(t *testing.T) {
	jwks := serveJWKS(t, "ES256")
	k := servers.StartKeycloak(t, servers.Home(t, "KEYCLOAK_HOME"), func(k *servers.Keycloak) []object { return keycloakRealms(t, k, jwks) })
	provider := func(more args) string {
		return harness.Provider(args{"host": k.HTTPS, "realm": "shop", "ca_cert_pem": k.CA.CertPEM()}, more)
	}
	revoke, app := args{"revoke_on_close": true}, args{"client_id": "app", "client_secret": secret}

	store := k.Admin(t, http.MethodPost, "/realms/shop/clients/generated/certificates/jwt.credential/generate-and-download",
		object{"format": "PKCS12", "keyAlias": "generated", "keyPassword": secret, "storePassword": secret})
	methods := map[string]args{
		"post":              app,
		"Basic":             {"client_id": "app", "client_secret": secret, "auth_method": "client_secret_basic"},
		"discovery":         {"client_id": "app", "client_secret": secret, "issuer": k.HTTPS + "/realms/shop/"},
		"client_secret_jwt": {"client_id": "hmac", "client_secret": secret, "auth_method": "client_secret_jwt"},
		"Keycloak's PKCS12": {"client_id": "generated", "private_key_file": servers.WriteFile(t, t.TempDir(), "keystore.p12", string(store)), "private_key_password": secret},
	}
	for algorithm, key := range signers {
		methods["private_key_jwt "+algorithm] = args{"client_id": algorithm, "private_key": pki.PrivatePEM(key), "signing_algorithm": algorithm, "key_id": "k1"}
	}
	for name, method := range methods {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			useAndRevoke(t, k.AdminAPI(t), accessToken, provider(nil), token("t", method, revoke))
		})
	}

	identity := k.CA.Issue("mtls")
	certificate := args{"client_cert_pem": identity.CertPEM(), "client_key_pem": identity.KeyPEM()}
	t.Run("tls_client_auth", func(t *testing.T) {
		useAndRevoke(t, k.AdminAPI(t), accessToken, provider(certificate), token("t", args{"client_id": "mtls", "issuer": k.HTTPS + "/realms/shop"}, revoke))
	})
	platform := token("platform", args{"realm": "platform", "client_id": "workload", "client_secret": secret})
	federated := args{"client_assertion": expr("ephemeral.oidc_client_token.platform.access_token")}
	t.Run("federated", func(t *testing.T) {
		useAndRevoke(t, k.AdminAPI(t), accessToken, provider(nil), platform, token("t", federated, revoke))
	})
	t.Run("federated with client_id", func(t *testing.T) {
		useAndRevoke(t, k.AdminAPI(t), accessToken, provider(nil), platform, token("t", federated, revoke, args{"client_id": "federated"}))
	})
	t.Run("refresh token", func(t *testing.T) {
		refreshes := func(token string) bool {
			form := url.Values{"grant_type": {"refresh_token"}, "refresh_token": {token}, "client_id": {"refreshing"}, "client_secret": {secret}}
			return k.Grant(t, "shop", form)["access_token"] != nil
		}
		useAndRevoke(t, refreshes, "ephemeral.oidc_client_token.t.refresh_token", provider(nil), token("t", app, args{"client_id": "refreshing"}, revoke))
	})
	t.Run("proxy outlives the lifespan", func(t *testing.T) {
		t.Parallel()
		brief, api, busy := args{"client_id": "brief", "client_secret": secret}, k.HTTPS+"/admin/realms/shop/clients", args{"only_in": "apply", "busy_seconds": 12}
		applies(t, provider(brief), harness.Proxy("p", args{"target": api}, revoke), harness.ProxyConsumer(busy))
		isRefused(t, provider(brief), token("t"), harness.Consumer(api, accessToken, busy, args{"ca_cert_pem": k.CA.CertPEM()}))
	})
	t.Run("proxy carries a certificate-bound token", func(t *testing.T) {
		bound, api := args{"client_id": "bound", "client_secret": secret, "scopes": []string{"openid"}}, k.HTTPS+"/realms/shop/protocol/openid-connect/userinfo"
		applies(t, provider(certificate), harness.Proxy("p", bound, args{"target": api}), harness.ProxyConsumer())
		isRefused(t, provider(certificate), ensure(token("t", bound), `self.claims.cnf["x5t#S256"] != ""`), harness.Consumer(api, accessToken, args{"ca_cert_pem": k.CA.CertPEM()}))
	})
	t.Run("attributes", func(t *testing.T) {
		w := workspace(t, provider(app),
			ensure(token("t", args{"scopes": []string{"openid", "phone"}}),
				`self.token_type == "Bearer"`, `contains([299, 300], self.expires_in)`, `self.claims.azp == "app"`, `self.id_token != null`, `self.refresh_token == null`,
				`toset(self.granted_scopes) == toset(["openid", "phone", "email", "profile"])`,
				`timecmp(self.expires_at, timeadd("1970-01-01T00:00:00Z", "${self.claims.exp}s")) <= 0`),
			ensure(token("plain"), `self.id_token == null`))
		if _, err := w.Run("plan"); err != nil {
			t.Error(err)
		}
	})

	t.Run("pairs", func(t *testing.T) {
		t.Parallel()
		testKeycloakPairs(t, k, jwks)
	})
	t.Run("a realm that enforces DPoP", func(t *testing.T) { testKeycloakEnforcingDPoP(t, k) })
	t.Run("a token that is too large", func(t *testing.T) { testTokenThatIsTooLarge(t, k) })
	t.Run("mistakes", func(t *testing.T) { testKeycloakMistakes(t, k, jwks) })
	keycloakGrants(t, k, provider(nil))
	keycloakLogins(t, k, provider(nil))
	keycloakFixedAudience(t, provider(nil))
}

// testTokenThatIsTooLarge gives a client so many roles that Keycloak refuses its token, as an administrator of many realms has.
func testTokenThatIsTooLarge(t *testing.T, k *servers.Keycloak) {
	var roles []object
	var names []string
	for i := range 300 {
		names = append(names, fmt.Sprint(i, strings.Repeat("-role", 40)))
		roles = append(roles, object{"name": names[i]})
	}
	account := merge(servers.ServiceAccount("large", "realm-management", "view-clients"), object{"realmRoles": names})
	k.AddRealm(t, object{"realm": "large", "enabled": true, "roles": object{"realm": roles}, "users": []object{account}, "clients": []object{clientWith("large", nil, nil)}})
	statuses := func() string {
		w := workspace(t, mistakesProvider(k, args{"realm": "large"}), harness.Proxy("p", plainClient, client("large"), args{"target": k.HTTPS + "/admin/realms/large/clients"}),
			harness.Shell("p", `for method in GET POST POST; do curl -s -o /dev/null -w '%{http_code} ' -X $method -H "Authorization: Bearer $TOKEN" "$URL"; done >statuses`))
		must.Value(w.Run("apply", "-auto-approve"))(t)
		return string(must.Value(w.Traces("statuses"))(t)["statuses"])
	}
	if got := statuses(); got != "431 431 431 " {
		t.Errorf("got %q, want 431 each time", got)
	}
	k.Edit(t, k.PathOf(t, "/realms/large/clients?clientId=large"), object{"attributes": object{"client.use.lightweight.access.token.enabled": "true"}})
	if got := statuses(); !strings.HasPrefix(got, "200 ") {
		t.Errorf("with a lightweight token, got %q, want 200 first", got)
	}
}
