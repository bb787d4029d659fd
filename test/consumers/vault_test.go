//go:build consumers

package consumers

import (
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/harness"
)

func vaultPolicy(name string) string {
	return harness.Block(`resource "vault_policy" "p"`, args{"name": "made-" + name, "policy": `path "nothing" { capabilities = ["read"] }`})
}

func testVault(t *testing.T, s *site) {
	parallel(t, "login", func(t *testing.T) {
		s.lifecycle(t, s.workspace(t, shop("lasting"), example("third-party/vault"), vaultPolicy("by-login")))
	})
	parallel(t, "a client's secret from Vault", func(t *testing.T) {
		s.lifecycle(t, s.workspace(t, shop("lasting"), example("third-party/vault"), example("third-party/vault-secret"), example("third-party/restapi"), restObject("from-vault")))
	})
}
