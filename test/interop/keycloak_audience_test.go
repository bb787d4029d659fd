//go:build interop

package interop

import (
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/harness"
)

const fixedAudience = "api://AzureADTokenExchange"

// fixedAudienceRealm trusts a platform, and takes its audience as it is.
func fixedAudienceRealm(jwks string) object {
	platforms := []object{platformProvider("fixed", jwks, object{"clientId": fixedAudience, "allowClientIdAsAudience": "true"})}
	clients := []object{keycloakClient("fixed", "federated-jwt", object{"jwt.credential.issuer": "fixed", "jwt.credential.sub": "job-1"})}
	clients = append(clients, keycloakClient("bearer", "client-secret", object{"oauth2.jwt.authorization.grant.enabled": "true", "oauth2.jwt.authorization.grant.idp": "fixed"}))
	return object{"realm": "audiences", "enabled": true, "identityProviders": platforms, "clients": clients, "users": []object{robot("fixed")}}
}

func keycloakFixedAudience(t *testing.T, provider string) {
	t.Helper()
	from := func(platform string) string {
		return platformJWT{platform: platform, audience: fixedAudience}.signed(t)
	}
	realm := args{"realm": "audiences"}
	t.Run("fixed audience", func(t *testing.T) {
		bearer := harness.Merge(realm, args{"client_id": "bearer", "client_secret": secret, "jwt_bearer": args{"assertion": from("fixed")}})
		applies(t, provider, ensure(token("client", realm, args{"client_assertion": from("fixed")}), `self.claims.azp == "fixed"`), ensure(token("user", bearer), isRobot))
	})
}
