//go:build interop

package interop

import (
	"cmp"
	"fmt"
	"net/url"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/harness"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/servers"
)

// The realms in which the mistakes are made.

// policies gives a realm a client policy for each executor. It holds for the clients whose attribute "policy" names that executor.
// For a second policy with the same executor, use another name, and give the executor's in the configuration.
func policies(executors map[string]object) object {
	var profiles, all []object
	for name, configuration := range executors {
		executor := cmp.Or(configuration["executor"], any(name))
		delete(configuration, "executor")
		profiles = append(profiles, object{"name": name, "executors": []object{{"executor": executor, "configuration": harness.Merge(configuration)}}})
		all = append(all, object{"name": name, "enabled": true, "profiles": []string{name}, "conditions": []object{{
			"condition": "client-attributes", "configuration": object{"attributes": fmt.Sprintf(`[{"key":"policy","value":%q}]`, name)},
		}}})
	}
	return object{"clientProfiles": object{"profiles": profiles}, "clientPolicies": object{"policies": all}}
}

// clientWith has a secret and may use the password grant, unless the changes say otherwise.
func clientWith(id string, attributes, changes object) object {
	return harness.Merge(keycloakClient(id, "client-secret", attributes), object{"id": nil, "directAccessGrantsEnabled": true}, changes)
}

func userWith(name string, changes object) object {
	return harness.Merge(robot(), object{"username": name, "email": name + "@shop.test", "clientRoles": nil}, changes)
}

var signedJWT = object{"clientAuthenticatorType": "client-jwt"}

// commonClients and commonUsers are those that Keycloak 24 can have too.
func commonClients(t *testing.T) []object {
	return []object{
		clientWith("plain", nil, nil),
		clientWith("disabled", nil, object{"enabled": false}),
		clientWith("signer", withKey(t, "RS256"), signedJWT),
		clientWith("hmac", nil, object{"clientAuthenticatorType": "client-secret-jwt"}),
		clientWith("public", nil, object{"publicClient": true, "serviceAccountsEnabled": false}),
		clientWith("off", nil, object{"serviceAccountsEnabled": false, "directAccessGrantsEnabled": false}),
	}
}

func commonUsers() []object {
	return []object{
		userWith("typo", nil),
		userWith("pending", object{"requiredActions": []string{"UPDATE_PASSWORD"}}),
		userWith("gone", object{"enabled": false}),
	}
}

func mistakesRealm(t *testing.T, jwks string) object {
	federated := func(id, platform string) object {
		return clientWith(id, object{"jwt.credential.issuer": platform, "jwt.credential.sub": "job-1"}, object{"clientAuthenticatorType": "federated-jwt"})
	}
	linked := func(subject string) []object {
		return []object{{"identityProvider": "ci", "userId": subject, "userName": subject}}
	}
	underPolicy := func(name string) object { return object{"policy": name} }
	bound := object{"tls.client.certificate.bound.access.tokens": "true"}
	const oddName = "dpop-required-audience"

	clients := append(commonClients(t),
		clientWith("full", harness.Merge(allGrants, object{"oauth2.jwt.authorization.grant.idp": "ci##once"}), nil),
		clientWith("basic-only", object{"client.secret.authentication.allowed.method": "client_secret_basic"}, nil),
		clientWith("post-only", object{"client.secret.authentication.allowed.method": "client_secret_post"}, nil),
		clientWith("bearer-only", nil, object{"bearerOnly": true, "serviceAccountsEnabled": false}),
		clientWith("saml", nil, object{"protocol": "saml", "serviceAccountsEnabled": false}),
		clientWith("keyless", nil, signedJWT),
		clientWith("pss-only", harness.Merge(withKey(t, "RS256"), object{"token.endpoint.auth.signing.alg": "PS256"}), signedJWT),
		clientWith("mtls", object{"x509.subjectdn": "CN=mtls"}, object{"clientAuthenticatorType": "client-x509"}),
		clientWith("bound", bound, nil),
		clientWith("proving", object{"dpop.bound.access.tokens": "true"}, nil),
		clientWith("consenting", nil, object{"consentRequired": true}),
		clientWith(oddName, nil, nil),
		federated("federated", "ci"), federated("federated-once", "once"),
		clientWith("no-secrets", underPolicy("secure-client-authenticator"), nil),
		clientWith("strong", harness.Merge(withKey(t, "RS256"), underPolicy("secure-signature-algorithm-signed-jwt")), signedJWT),
		clientWith("exact", harness.Merge(withKey(t, "RS256"), underPolicy("secure-client-authentication-assertion")), signedJWT),
		clientWith("must-sign", underPolicy("required-jwt"), nil),
		clientWith("no-logins", underPolicy("reject-ropc-grant"), nil),
		clientWith("rejected", underPolicy("reject-request"), nil),
		clientWith("enforced", object{"policy": "dpop-bind-enforcer", "dpop.bound.access.tokens": "true", "client_credentials.use_refresh_token": "true"}, nil),
	)
	users := append(commonUsers(), robot("ci", "once"),
		userWith("nameless", object{"lastName": nil}),
		userWith("online", object{"realmRoles": []string{}}),
		userWith("careful", object{"credentials": []object{
			{"type": "password", "value": secret},
			{"type": "otp", "secretData": `{"value":"made-up"}`, "credentialData": `{"subType":"totp","digits":6,"period":30,"algorithm":"HmacSHA1"}`},
		}}),
		userWith("linked-pending", object{"requiredActions": []string{"UPDATE_PASSWORD"}, "federatedIdentities": linked("job-pending")}),
		object{"username": "service-account-" + oddName, "serviceAccountClientId": oddName, "enabled": false},
	)
	return harness.Merge(policies(map[string]object{
		"secure-client-authenticator":            {"allowed-client-authenticators": []string{"client-jwt"}},
		"secure-signature-algorithm-signed-jwt":  nil,
		"secure-client-authentication-assertion": nil,
		"required-jwt":                           {"executor": "secure-signature-algorithm-signed-jwt", "require-client-assertion": true},
		"reject-ropc-grant":                      nil,
		"reject-request":                         nil,
		"dpop-bind-enforcer":                     nil,
	}), object{
		"realm": "mistakes", "enabled": true, "revokeRefreshToken": true, "clients": clients, "users": users,
		"identityProviders": []object{
			platformProvider("ci", jwks, nil),
			platformProvider("once", jwks, object{"supportsClientAssertionReuse": "false", "jwtAuthorizationGrantAssertionReuseAllowed": "false"}),
		},
	})
}

// addOddRealms adds those whose own settings are the mistake.
func addOddRealms(t *testing.T, k *servers.Keycloak) {
	t.Helper()
	k.AddRealm(t, object{"realm": "closed", "enabled": false})
	k.AddRealm(t, object{"realm": "strict", "enabled": true, "sslRequired": "all", "clients": commonClients(t)})
	k.AddRealm(t, object{"realm": "fronted", "enabled": true, "attributes": object{"frontendUrl": "https://public.test"}, "clients": commonClients(t)})
}

// logIn returns the tokens of the user robot in the realm mistakes.
func logIn(t *testing.T, k *servers.Keycloak, client string) (access, refresh string) {
	reply := k.Grant(t, "mistakes", url.Values{"grant_type": {"password"}, "client_id": {client}, "client_secret": {secret}, "username": {"robot"}, "password": {secret}})
	return fmt.Sprint(reply["access_token"]), fmt.Sprint(reply["refresh_token"])
}
