//go:build interop

package interop

import (
	"encoding/json"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/must"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/servers"
)

func TestSpring(t *testing.T) {
	jwks, clients := serveJWKS(t, "RS256"), object{}
	for _, r := range registrations {
		client := object{"registration": object{
			"client-id": r.ID, "client-secret": r.Secret, "client-authentication-methods": r.Method, "authorization-grant-types": r.Grant, "scopes": "read",
		}}
		if r.JWKS != nil {
			client["jwk-set-uri"], client["token-endpoint-authentication-signing-algorithm"] = jwks, "RS256"
		} else if r.Method == "client_secret_jwt" {
			client["token-endpoint-authentication-signing-algorithm"] = "HS256"
		}
		clients[r.ID] = client
	}
	port := servers.FreePort(t)
	issuer := "http://127.0.0.1:" + port
	properties := object{"server.address": "127.0.0.1", "server.port": port, "spring.security.oauth2.authorizationserver.client": clients}
	cmd := exec.CommandContext(t.Context(), "java", "-jar", filepath.Join(servers.Home(t, "SPRING_HOME"), "target", "server.jar"))
	cmd.Env = append(os.Environ(), "SPRING_APPLICATION_JSON="+string(must.Value(json.Marshal(properties))(t)))
	servers.Start(t, cmd, http.DefaultClient, issuer+"/.well-known/oauth-authorization-server")

	tryAsANewUser(t, issuer, introspection(t, issuer+"/oauth2/introspect"))
}
