//go:build interop

package interop

import (
	"bytes"
	"crypto/rand"
	"crypto/tls"
	"encoding/json"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
)

// keycloak is a server in dev mode, with an empty database in memory.
type keycloak struct {
	https, http string
	ca          *pki.Identity
	client      *http.Client
	password    string
}

func startKeycloak(t *testing.T, realms func(*keycloak) []object) *keycloak {
	t.Helper()
	dir, temp, httpPort, httpsPort := home(t, "KEYCLOAK_HOME"), t.TempDir(), freePort(), freePort()
	k := &keycloak{https: "https://127.0.0.1:" + httpsPort, http: "http://127.0.0.1:" + httpPort, ca: pki.NewCA(), password: rand.Text()}
	k.client = &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: k.ca.Pool()}}}

	imports := filepath.Join(dir, "data", "import")
	if err := os.MkdirAll(imports, 0o700); err != nil {
		t.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(imports) }()
	writeFile(t, imports, "realms.json", string(pki.Must(json.Marshal(realms(k)))))

	identity := k.ca.Issue("keycloak")
	cmd := exec.CommandContext(t.Context(), filepath.Join(dir, "bin", "kc.sh"), "start-dev", "--import-realm", "--db=dev-mem",
		"--http-host=127.0.0.1", "--http-port="+httpPort, "--https-port="+httpsPort, "--https-client-auth=request",
		"--https-certificate-file="+writeFile(t, temp, "cert.pem", identity.CertPEM()),
		"--https-certificate-key-file="+writeFile(t, temp, "key.pem", identity.KeyPEM()),
		"--truststore-paths="+writeFile(t, temp, "ca.pem", k.ca.CertPEM()))
	cmd.Env = append(os.Environ(), "KC_BOOTSTRAP_ADMIN_USERNAME=admin", "KC_BOOTSTRAP_ADMIN_PASSWORD="+k.password)
	start(t, cmd, k.client, k.https+"/realms/shop")

	t.Log("Keycloak", decode[struct{ SystemInfo struct{ Version string } }](k.admin(t, http.MethodGet, "/serverinfo", nil)).SystemInfo.Version)
	return k
}

func (k *keycloak) admin(t *testing.T, method, path string, body object) []byte {
	t.Helper()
	form := url.Values{"grant_type": {"password"}, "client_id": {"admin-cli"}, "username": {"admin"}, "password": {k.password}}
	_, reply := call(k.client, formRequest(k.https+"/realms/master/protocol/openid-connect/token", form))
	token, _ := decode[object](reply)["access_token"].(string)

	req := pki.Must(http.NewRequest(method, k.https+"/admin"+path, bytes.NewReader(pki.Must(json.Marshal(body)))))
	req.Header = http.Header{"Authorization": {"Bearer " + token}, "Content-Type": {"application/json"}}
	status, reply := call(k.client, req)
	if status != http.StatusOK {
		t.Fatalf("%s: %d %s", path, status, reply)
	}
	return reply
}

// adminAccepts lists the shop realm's clients with a token.
func (k *keycloak) adminAccepts(token string) bool {
	req := pki.Must(http.NewRequest(http.MethodGet, k.https+"/admin/realms/shop/clients?max=1", nil))
	req.Header.Set("Authorization", "Bearer "+token)
	status, _ := call(k.client, req)
	return status == http.StatusOK
}
