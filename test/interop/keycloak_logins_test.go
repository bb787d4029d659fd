//go:build interop

package interop

import (
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/harness"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/servers"
)

// guardedRealm detects brute force, with Keycloak's defaults.
func guardedRealm() object {
	return object{"realm": "guarded", "enabled": true, "bruteForceProtected": true, "users": []object{robot()}}
}

func keycloakLogins(t *testing.T, k *servers.Keycloak, provider string) {
	t.Helper()
	fourBlocks := func(password string) string {
		grant := harness.Merge(args{"realm": "guarded", "client_id": "admin-cli"}, login("robot", password))
		return provider + token("a", grant) + token("b", grant) + harness.Data("c", grant, args{"allow_token_in_state": true}) + harness.Proxy("p", grant, args{"target": k.HTTPS})
	}
	t.Run("four logins of one user", func(t *testing.T) { applies(t, fourBlocks(secret)) })
	t.Run("a typo locks nobody out", func(t *testing.T) {
		right := workspace(t, fourBlocks(secret))
		all, _ := workspace(t, fourBlocks("typo")).Diagnose("plan")
		if got := len(all); got != 4 {
			t.Errorf("got %d diagnostics, want 4", got)
		}
		if slices.ContainsFunc(all, func(d harness.Diagnostic) bool { return !strings.Contains(d.Detail, "Invalid user credentials") }) {
			t.Errorf(`got %+v, want "Invalid user credentials" in each`, all)
		}
		if _, err := right.Run("plan"); err != nil {
			t.Error(err)
		}
	})
	t.Run("the realm does lock a user out", func(t *testing.T) {
		for _, password := range []string{"typo", "typo", "typo", "typo", secret} {
			if k.Grant(t, "guarded", url.Values{"grant_type": {"password"}, "client_id": {"admin-cli"}, "username": {"robot"}, "password": {password}})["access_token"] != nil {
				t.Error("a login worked, want the user locked out, or the tests before this one prove nothing")
			}
		}
	})
}
