//go:build interop

package interop

import (
	"fmt"
	"net/url"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/harness"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/servers"
)

func TestOldKeycloak(t *testing.T) {
	k := servers.StartKeycloak(t, servers.Home(t, "OLD_KEYCLOAK_HOME"), func(*servers.Keycloak) []object {
		shop := object{"realm": "shop", "enabled": true, "clients": []object{
			keycloakClient("app", "client-secret", nil),
			keycloakClient("signer", "client-jwt", withKey(t, "RS256")),
			keycloakClient("brief", "client-secret", object{"access.token.lifespan": "5"}),
		}}
		var accounts []object
		for _, id := range []string{"app", "signer", "brief"} {
			accounts = append(accounts, servers.ServiceAccount(id, "realm-management", "view-clients"))
		}
		shop["users"] = accounts
		return []object{shop, {"realm": "mistakes", "enabled": true, "clients": commonClients(t), "users": append(commonUsers(), robot())}}
	})
	addOddRealms(t, k)
	provider, revoke := mistakesProvider(k, args{"realm": "shop"}), args{"revoke_on_close": true}

	for name, method := range map[string]args{"secret": merge(plainClient, client("app")), "key": withRSAKey("signer")} {
		t.Run(name, func(t *testing.T) { useAndRevoke(t, k.AdminAPI(t), accessToken, provider, token("t", method, revoke)) })
	}
	t.Run("proxy outlives the lifespan", func(t *testing.T) {
		applies(t, provider, harness.Proxy("p", plainClient, client("brief"), revoke, args{"target": k.HTTPS + "/admin/realms/shop/clients"}),
			harness.ProxyConsumer(args{"only_in": "apply", "busy_seconds": 8}))
	})

	// The manual warns of this.
	t.Run("revoking a refresh token ends the user's other sessions at that client", func(t *testing.T) {
		refreshes := func(token string) bool {
			return k.Grant(t, "mistakes", url.Values{"grant_type": {"refresh_token"}, "refresh_token": {token}, "client_id": {"plain"}, "client_secret": {secret}})["access_token"] != nil
		}
		_, online := logIn(t, k, "plain")
		offline := fmt.Sprint(k.Grant(t, "mistakes", url.Values{
			"grant_type": {"password"}, "client_id": {"plain"}, "client_secret": {secret}, "username": {"robot"}, "password": {secret}, "scope": {"offline_access"},
		})["refresh_token"])

		applies(t, mistakesProvider(k, nil), token("t", plainClient, refreshGrant(offline), revoke))
		if !refreshes(online) {
			t.Fatal("revoking an access token ended the online session, want it alive")
		}
		if !refreshes(offline) {
			t.Fatal("revoking an access token ended the offline session, want it alive")
		}
		applies(t, mistakesProvider(k, nil), token("t", plainClient, login("robot", secret), revoke))
		if refreshes(online) {
			t.Error("after a login, the online session lives, want it ended")
		}
		if !refreshes(offline) {
			t.Error("after a login, the offline session has ended, want it alive")
		}
		applies(t, mistakesProvider(k, nil), token("t", plainClient, login("robot", secret), revoke, args{"scopes": []string{"offline_access"}}))
		if refreshes(offline) {
			t.Error("after a login with offline_access, the offline session lives, want it ended")
		}
	})

	mistakes := commonMistakes(k)
	mistakes["a grant that is too new"] = mistake{change: signedBearer("job-1"), reply: "Unsupported grant_type", cure: "This Keycloak lacks the grant"}
	mistakes["a grant that is a preview"] = mistake{change: exchange("x.y.z", "access_token"), reply: "Unsupported grant_type", cure: "preview feature"}
	wantCures(t, mistakesProvider(k, nil), plainClient, mistakes)
}
