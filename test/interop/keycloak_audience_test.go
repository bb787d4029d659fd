//go:build interop

package interop

import (
	"crypto/rand"
	"fmt"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/harness"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
)

const fixedAudience = "api://AzureADTokenExchange"

// fixedAudienceRealm trusts two platforms, and takes the audience of the one named fixed as it is.
func fixedAudienceRealm(jwks string) object {
	var platforms, clients []object
	for _, alias := range []string{"fixed", "usual"} {
		issuer := "https://" + alias + ".test"
		platforms = append(platforms, object{"alias": alias, "providerId": "oidc", "enabled": true, "config": object{
			"issuer": issuer, "jwksUrl": jwks, "useJwksUrl": "true", "validateSignature": "true", "authorizationUrl": jwks, "tokenUrl": jwks,
			"supportsClientAssertions": "true", "supportsClientAssertionReuse": "true",
			"jwtAuthorizationGrantEnabled": "true", "jwtAuthorizationGrantAssertionReuseAllowed": "true",
			"clientId": fixedAudience, "allowClientIdAsAudience": fmt.Sprint(alias == "fixed"),
		}})
		clients = append(clients, keycloakClient(alias, "federated-jwt", object{"jwt.credential.issuer": alias, "jwt.credential.sub": "job-1"}))
	}
	clients = append(clients, keycloakClient("bearer", "client-secret", object{"oauth2.jwt.authorization.grant.enabled": "true", "oauth2.jwt.authorization.grant.idp": "fixed"}))
	return object{"realm": "audiences", "enabled": true, "identityProviders": platforms, "clients": clients, "users": []object{robot("fixed")}}
}

func keycloakFixedAudience(t *testing.T, provider string) {
	t.Helper()
	signer := pki.Must(jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: signers["ES256"]}, (&jose.SignerOptions{}).WithHeader("kid", "k1")))
	from := func(platform string) string {
		return pki.Must(jwt.Signed(signer).Claims(jwt.Claims{
			Issuer: "https://" + platform + ".test", Subject: "job-1", Audience: jwt.Audience{fixedAudience}, ID: rand.Text(),
			IssuedAt: jwt.NewNumericDate(time.Now()), Expiry: jwt.NewNumericDate(time.Now().Add(4 * time.Minute)),
		}).Serialize())
	}
	realm := args{"realm": "audiences"}
	t.Run("fixed audience", func(t *testing.T) {
		bearer := harness.Merge(realm, args{"client_id": "bearer", "client_secret": secret, "jwt_bearer": args{"assertion": from("fixed")}})
		applies(t, provider, ensure(token("client", realm, args{"client_assertion": from("fixed")}), `self.claims.azp == "fixed"`), ensure(token("user", bearer), isRobot))
	})
	wantRefusals(t, provider, realm, map[string]refusal{
		"a fixed audience by default": {args{"client_assertion": from("usual")}, []string{"Invalid token audience", "must trust"}},
	})
}
