//go:build interop

package interop

import (
	"encoding/json"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/harness"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/must"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/servers"
)

func TestAuthlib(t *testing.T) {
	port := servers.FreePort(t)
	issuer := "http://127.0.0.1:" + port
	clients := append(slices.Clone(registrations), registration{"robot", "none", "urn:ietf:params:oauth:grant-type:jwt-bearer", "", publicJWKS("ES256")})
	cmd := exec.CommandContext(t.Context(), filepath.Join(servers.Home(t, "AUTHLIB_HOME"), "bin", "python"), "authlib/server.py")
	cmd.Env = append(os.Environ(), "PORT="+port, "CLIENTS="+string(must.Value(json.Marshal(clients))(t)))
	servers.Start(t, cmd, http.DefaultClient, issuer+"/.well-known/oauth-authorization-server")

	active := introspection(t, issuer+"/introspection")
	tryAsANewUser(t, issuer, active)

	keyFile := must.Value(json.Marshal(object{"key": pki.PrivatePEM(signers["ES256"]), "keyId": "k1", "userId": "robot"}))(t)
	robot := args{"issuer": issuer, "private_key_file": servers.WriteFile(t, t.TempDir(), "key.json", string(keyFile)), "jwt_bearer": args{}}
	t.Run("jwt_bearer", func(t *testing.T) {
		api, _ := apiThatAsks(t, active)
		applies(t, token("t", robot), harness.Consumer(api, accessToken))
	})
	wantCures(t, "", robot, map[string]mistake{
		"wrong audience": {change: args{"jwt_bearer": args{"claims": args{"aud": "other"}}}, reply: "invalid_grant", cure: `Set "assertion_audience"`, also: []string{`"claims"`, `"assertion_audience"`}},
	})
}
