//go:build interop

package interop

import (
	"fmt"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/harness"
)

const fixedAudience = "api://AzureADTokenExchange"

// fixedAudienceRealm trusts two platforms, and takes the audience of the one named fixed as it is.
func fixedAudienceRealm(jwks string) object {
	var platforms, clients []object
	for _, alias := range []string{"fixed", "usual"} {
		platforms = append(platforms, platformProvider(alias, jwks, object{"clientId": fixedAudience, "allowClientIdAsAudience": fmt.Sprint(alias == "fixed")}))
		clients = append(clients, keycloakClient(alias, "federated-jwt", object{"jwt.credential.issuer": alias, "jwt.credential.sub": "job-1"}))
	}
	clients = append(clients, keycloakClient("bearer", "client-secret", object{"oauth2.jwt.authorization.grant.enabled": "true", "oauth2.jwt.authorization.grant.idp": "fixed"}))
	return object{"realm": "audiences", "enabled": true, "identityProviders": platforms, "clients": clients, "users": []object{robot("fixed")}}
}

func keycloakFixedAudience(t *testing.T, provider string) {
	t.Helper()
	from := func(platform string) string { return platformJWT{platform: platform, audience: fixedAudience}.signed() }
	realm := args{"realm": "audiences"}
	t.Run("fixed audience", func(t *testing.T) {
		bearer := harness.Merge(realm, args{"client_id": "bearer", "client_secret": secret, "jwt_bearer": args{"assertion": from("fixed")}})
		applies(t, provider, ensure(token("client", realm, args{"client_assertion": from("fixed")}), `self.claims.azp == "fixed"`), ensure(token("user", bearer), isRobot))
	})
	wantRefusals(t, provider, realm, map[string]refusal{
		"a fixed audience by default": {args{"client_assertion": from("usual")}, []string{"Invalid token audience", "must trust"}},
	})
}
