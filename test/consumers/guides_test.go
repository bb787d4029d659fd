//go:build consumers

package consumers

import (
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/must"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/servers"
)

// testGuides runs the files of the guides that a reader follows from start to end.
func testGuides(t *testing.T, s *site) {
	parallel(t, "getting started", func(t *testing.T) { gettingStarted(t, s) })

	root, files := example(t, "third-party/modules"), os.DirFS("../../examples/third-party/modules")
	parallel(t, "a module hands a proxy to the root", func(t *testing.T) { s.throughProxy(t, s.workspaceBeside(t, files, root)) })
	parallel(t, "a module hands a token to the root", func(t *testing.T) {
		w := s.workspaceBeside(t, files, replace(t, root, `"deployer"`, `"lasting"`, `= "portal"`, `= "portal-by-token"`,
			"one(module.login[*].api.url)", `"https://api.example.com"`))
		// With revoke_on_close, the destroy fails if the root is given the token of the plan phase.
		login := replace(t, example(t, "third-party/modules/login"),
			"ephemeral \"oidc_proxy\" \"api\" {\n  target = var.target\n}", `ephemeral "oidc_client_token" "api" { revoke_on_close = true }`,
			"ephemeral.oidc_proxy.api.token", "ephemeral.oidc_client_token.api.access_token",
			"url   = ephemeral.oidc_proxy.api.url", "")
		if err := w.Write("login/main.tf", login); err != nil {
			t.Fatal(err)
		}
		s.lifecycle(t, w)
	})
	parallel(t, "a test needs no server", func(t *testing.T) {
		nobody := "127.0.0.1:" + servers.FreePort(t)
		w := s.workspaceBeside(t, files, replace(t, root, "sso.example.com", nobody, "api.example.com", nobody))
		delete(w.Env, "OIDC_CLIENT_SECRET")
		ownWay := "portal.tftest.hcl"
		if cli.IsOpenTofu() {
			ownWay = "portal.tofutest.hcl"
		}
		if out := run(t, w, "test"); !strings.Contains(out, ownWay) || !strings.Contains(out, "1 passed, 0 failed") {
			t.Errorf("want %s to pass, got:\n%s", ownWay, out)
		}
	})
}

// gettingStarted does through the admin API what the guide has its reader do in the console.
func gettingStarted(t *testing.T, s *site) {
	const realm = "/realms/empty"
	get := func(path string) object {
		return servers.Decode[object](t, s.keycloak.Admin(t, http.MethodGet, realm+path, nil))
	}
	idOf := func(o object) string { return fmt.Sprint(o["id"]) }

	s.keycloak.AddRealm(t, object{"realm": "empty", "enabled": true})
	s.keycloak.Admin(t, http.MethodPost, realm+"/clients",
		object{"id": "newly-made", "clientId": "deployer", "publicClient": false, "serviceAccountsEnabled": true, "standardFlowEnabled": false})
	w := s.workspace(t, replace(t, example(t, "third-party/getting-started"), `"shop"`, `"empty"`))
	w.Env["OIDC_CLIENT_SECRET"] = fmt.Sprint(get("/clients/newly-made/client-secret")["value"])
	applyFails(t, w, "403")

	management := servers.Decode[[]object](t, s.keycloak.Admin(t, http.MethodGet, realm+"/clients?clientId=realm-management", nil))[0]
	account, role := get("/clients/newly-made/service-account-user"), get("/clients/"+idOf(management)+"/roles/manage-realm")
	s.keycloak.Admin(t, http.MethodPost, realm+"/users/"+idOf(account)+"/role-mappings/clients/"+idOf(management), []object{role})
	run(t, w, "apply", "-auto-approve")
	if made := get("/roles/auditor"); made["name"] != "auditor" {
		t.Errorf("got the role %v", made)
	}
	state := must.Value(w.Traces("terraform.tfstate"))(t)
	if len(state.Holding(w.Env["OIDC_CLIENT_SECRET"])) > 0 || anyJWT.Match(state["terraform.tfstate"]) {
		t.Error("the secret or a token is in state")
	}
	run(t, w, "plan", "-detailed-exitcode")
	run(t, w, "destroy", "-auto-approve")
}
