package servers

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/must"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
)

// Keycloak is a server in dev mode, with an empty database in memory.
type Keycloak struct {
	HTTPS, HTTP string
	Management  string // The URL of the port for health checks, from version 25 on.
	CA          *pki.Identity
	Client      *http.Client
	Password    string // Of the user admin.
}

// StartKeycloak starts the one in dir. It imports the realms, of which one must be named shop. Keycloak trusts its own CA and any others given.
func StartKeycloak(t *testing.T, dir string, realms func(*Keycloak) []Object, alsoTrusted ...*pki.Identity) *Keycloak {
	t.Helper()
	temp, httpPort, httpsPort := t.TempDir(), FreePort(t), FreePort(t)
	k := &Keycloak{HTTPS: "https://127.0.0.1:" + httpsPort, HTTP: "http://127.0.0.1:" + httpPort, CA: pki.NewCA(), Password: rand.Text()}
	k.Client = Trusting(k.CA)
	managementPort := FreePort(t)
	k.Management = "https://127.0.0.1:" + managementPort

	imports := filepath.Join(dir, "data", "import")
	if err := os.MkdirAll(imports, 0o700); err != nil {
		t.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(imports) }()
	WriteFile(t, imports, "realms.json", string(must.Value(json.Marshal(realms(k)))(t)))

	identity, trusted := k.CA.Issue("keycloak"), k.CA.CertPEM()
	for _, ca := range alsoTrusted {
		trusted += ca.CertPEM()
	}
	cmd := exec.CommandContext(t.Context(), filepath.Join(dir, "bin", "kc.sh"), "start-dev", "--import-realm", "--db=dev-mem",
		"--http-host=127.0.0.1", "--http-port="+httpPort, "--https-port="+httpsPort, "--https-client-auth=request", "--proxy-headers=xforwarded",
		"--https-certificate-file="+WriteFile(t, temp, "cert.pem", identity.CertPEM()),
		"--https-certificate-key-file="+WriteFile(t, temp, "key.pem", identity.KeyPEM()),
		"--truststore-paths="+WriteFile(t, temp, "ca.pem", trusted))
	cmd.Env = append(os.Environ(), "KC_BOOTSTRAP_ADMIN_USERNAME=admin", "KC_BOOTSTRAP_ADMIN_PASSWORD="+k.Password,
		"KC_HEALTH_ENABLED=true", "KC_HTTP_MANAGEMENT_HOST=127.0.0.1", "KC_HTTP_MANAGEMENT_PORT="+managementPort,
		"KEYCLOAK_ADMIN=admin", "KEYCLOAK_ADMIN_PASSWORD="+k.Password) // The names before version 26.
	Start(t, cmd, k.Client, k.HTTPS+"/realms/shop")

	t.Log("Keycloak", Decode[struct{ SystemInfo struct{ Version string } }](t, k.Admin(t, http.MethodGet, "/serverinfo", nil)).SystemInfo.Version)
	return k
}

// AddRealm makes a realm of what an export would hold.
func (k *Keycloak) AddRealm(t *testing.T, realm Object) {
	t.Helper()
	k.Admin(t, http.MethodPost, "/realms", realm)
}

// Grant sends a token request of the test's own, and returns the reply.
func (k *Keycloak) Grant(t *testing.T, realm string, form url.Values) Object {
	t.Helper()
	_, reply := Call(k.Client, FormRequest(t, k.HTTPS+"/realms/"+realm+"/protocol/openid-connect/token", form))
	return Decode[Object](t, reply)
}

// Admin calls the admin API as the administrator.
func (k *Keycloak) Admin(t *testing.T, method, path string, body any) []byte {
	t.Helper()
	form := url.Values{"grant_type": {"password"}, "client_id": {"admin-cli"}, "username": {"admin"}, "password": {k.Password}}
	token, _ := k.Grant(t, "master", form)["access_token"].(string)
	return CallJSON(t, k.Client, token, method, k.HTTPS+"/admin"+path, body)
}

// Edit changes what the admin API has at a path. A nested object, such as attributes, keeps the members that are not named.
func (k *Keycloak) Edit(t *testing.T, path string, changes Object) {
	t.Helper()
	whole := Decode[Object](t, k.Admin(t, http.MethodGet, path, nil))
	for name, change := range changes {
		members, isNested := whole[name].(Object)
		if changed, ok := change.(Object); ok && isNested {
			maps.Copy(members, changed)
		} else {
			whole[name] = change
		}
	}
	k.Admin(t, http.MethodPut, path, whole)
}

// PathOf returns the admin API's path of the first object that a search finds, such as "/realms/shop/clients?clientId=app".
func (k *Keycloak) PathOf(t *testing.T, search string) string {
	t.Helper()
	found := Decode[[]Object](t, k.Admin(t, http.MethodGet, search, nil))
	if len(found) == 0 {
		t.Fatalf("got nothing at %s, want an object", search)
	}
	collection, _, _ := strings.Cut(search, "?")
	return fmt.Sprint(collection, "/", found[0]["id"])
}

// AdminAPI returns a check of whether a token may list the clients of the realm shop.
func (k *Keycloak) AdminAPI(t *testing.T) (accepts func(token string) bool) {
	return func(token string) bool {
		req := must.Value(http.NewRequest(http.MethodGet, k.HTTPS+"/admin/realms/shop/clients?max=1", nil))(t)
		req.Header.Set("Authorization", "Bearer "+token)
		status, _ := Call(k.Client, req)
		return status == http.StatusOK
	}
}

// KeycloakClient is a confidential client with a service account, for a realm to import.
func KeycloakClient(id, authenticator, secret string, attributes Object) Object {
	return Object{
		"id": id, "clientId": id, "clientAuthenticatorType": authenticator, "secret": secret, "attributes": attributes,
		"serviceAccountsEnabled": true, "standardFlowEnabled": false,
	}
}

// ServiceAccount is the user of a client, with roles of another client.
func ServiceAccount(id, rolesOf string, roles ...string) Object {
	return Object{"username": "service-account-" + id, "serviceAccountClientId": id, "enabled": true, "clientRoles": Object{rolesOf: roles}}
}

// AudienceMapper adds an audience to a client's access and ID tokens.
func AudienceMapper(audience string) Object {
	return Object{
		"name": audience, "protocol": "openid-connect", "protocolMapper": "oidc-audience-mapper",
		"config": Object{"included.custom.audience": audience, "access.token.claim": "true", "id.token.claim": "true"},
	}
}
