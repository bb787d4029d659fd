//go:build consumers

package consumers

import (
	"strings"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/harness"
)

// keycloakExample makes a realm of that name, and one more group in it after a pause.
func keycloakExample(t *testing.T, realm string) string {
	t.Helper()
	return replace(t, example("third-party/keycloak"), `realm = "shop"`, `realm = "`+realm+`"`) + pause(6, "keycloak_group.staff") +
		harness.Block(`resource "keycloak_group" "late"`, args{"realm_id": expr("keycloak_realm.shop.id"), "name": "late", "depends_on": afterPause})
}

func testKeycloak(t *testing.T, s *site) {
	parallel(t, "example", func(t *testing.T) { s.throughProxy(t, s.workspace(t, keycloakExample(t, "example"))) })
	parallel(t, "a plain token does not last", func(t *testing.T) {
		s.addMasterClient(t, "control", nil)
		w := s.workspace(t, harness.Ephemeral("t"), replace(t, keycloakExample(t, "control"), `"deployer"`, `"control"`,
			"ephemeral.oidc_proxy.keycloak.url", `"https://sso.example.com"`, "ephemeral.oidc_proxy.keycloak.token", "ephemeral.oidc_client_token.t.access_token"))
		if applyFails(t, w, "401"); !logsAToken(t, w) {
			t.Error("the search does not find the plain token, which this provider logs")
		}
	})
	parallel(t, "a client made in the same run", func(t *testing.T) {
		w := s.workspace(t, shop("lasting"), harness.Ephemeral("admin", args{"realm": "master", "client_id": "admin-cli", "auth_method": "none",
			"password_grant": args{"username": "admin", "password": s.keycloak.Password}}),
			harness.Block(`provider "keycloak"`, args{"url": "https://sso.example.com", "client_id": "any", "access_token": expr("ephemeral.oidc_client_token.admin.access_token")}),
			replace(t, example("third-party/new-client"), `= "deployer"`, `= "newcomer"`),
			`resource "terraform_data" "use" {
			  provisioner "local-exec" {
			    command     = "echo $CLIENT >client.txt"
			    environment = { CLIENT = ephemeral.oidc_client_token.api.claims.azp }
			  }
			}`)
		run(t, w, "plan", "-out=saved")
		run(t, w, "apply", "saved")
		if traces, err := w.Traces("client.txt"); err != nil || strings.TrimSpace(string(traces["client.txt"])) != "newcomer" {
			t.Errorf("got %q, %v", traces["client.txt"], err)
		}
		run(t, w, "plan", "-detailed-exitcode")
		run(t, w, "destroy", "-auto-approve")
	})
}
