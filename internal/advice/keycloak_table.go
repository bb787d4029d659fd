package advice

import "github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"

// Keycloak's sentences come from its grant types, client authenticators, TokenManager, DPoPUtil, the standard token
// exchange, the executors of client policies and the revocation endpoint. "make interop" earns each row on a real server.

const (
	settingsTab    = "Under Clients > the client > Settings"
	credentialsTab = "Under Clients > the client > Credentials"
	providerPage   = "Under Identity providers > the JWT's provider"
	policies       = "Realm settings > Client policies"

	useOwnClient = "The client in {client_id} is one of Keycloak's own, which must stay as it is. Use a client that you have made for this."

	issuerIs  = "the realm's issuer, as its discovery document gives it"
	waitForIt = "make this block wait for it: pass one of the block's arguments through a terraform_data that depends on it."
	newLogin  = "Log in again for a new one, with the scope offline_access."
)

// The sentences that several rows share.
var (
	invalidClient = []string{"Invalid client or Invalid client credentials", "Invalid client credentials"}
	noAssertion   = []string{"Parameter client_assertion_type is missing", "Unexpected error when authenticating client"}
	wrongAudience = []string{"Invalid token audience", "Token audience doesn't match domain*"}
	notActive     = []string{"Token is not active"}
	tooOld        = []string{"Token was issued too far in the past to be used now"}
	reused        = []string{"Token reuse detected", "Token jti claim is required"}
	wrongLogin    = []string{"Invalid user credentials"}
	notSetUp      = []string{"Account is not fully set up"}
)

// keycloakRows are tried in order, so a row with a condition comes before one for the same sentence without.
var keycloakRows = []keycloakRow{
	// The realm.
	{
		says: []string{"Realm does not exist"},
		cure: "Check the realm's name in {realm}: it is case-sensitive, and is not the display name. If this run makes the realm, " + waitForIt,
	},
	{
		says: []string{"Realm not enabled"}, atRevocation: true,
		cure: `The realm in {realm} is disabled. Turn on "Enabled" at the top of its Realm settings.`,
	},
	{
		says: []string{"HTTPS required"}, atRevocation: true,
		cure: "Use https in {address}. Behind a proxy that ends TLS, Keycloak needs its proxy-headers option.",
	},

	// A client that exists, and has the authenticator "Client Id and Secret".
	{
		says: invalidClient, code: "unauthorized_client", when: failure.sentSecret, notes: []note{spacedSecret, droppedOptions},
		cure: "The client exists, and the secret is not its current one. Copy the secret again from Clients > the client > Credentials into {credential}.",
	},
	{
		says: invalidClient, code: "unauthorized_client", when: failure.sentKeyJWT, notes: []note{droppedOptions},
		cure: "The client in {client_id} expects a secret, and not a key. " + credentialsTab + `, choose the Client Authenticator "Signed JWT", and import the key's certificate under Keys.`,
	},
	{
		says: invalidClient, code: "unauthorized_client", when: failure.sentSecretJWT,
		cure: "The client expects the plain secret. Remove {auth_method}, or under Clients > the client > Credentials, choose the Client Authenticator \"Signed JWT with Client Secret\".",
	},
	{
		says: invalidClient, code: "unauthorized_client", when: failure.sentPlatformJWT,
		cure: "The client in {client_id} expects a secret, and not a JWT. " + credentialsTab + `, choose the Client Authenticator "Signed JWT - Federated".`,
	},
	{
		says: invalidClient, code: "unauthorized_client", when: failure.sentCertificate,
		cure: "The client in {client_id} expects a secret, and not a certificate. " + credentialsTab + `, choose the Client Authenticator "X509 Certificate".`,
	},
	{
		says: invalidClient, code: "unauthorized_client",
		cure: "No client credential was sent, and the client in {client_id} has a secret. Give that secret in this block.",
	},
	{
		says: []string{"Invalid method used to get client secret. Client requires method 'client_secret_basic'*"},
		cure: "The client takes its secret only by Basic. {Set auth_method} to client_secret_basic.",
	},
	{
		says: []string{"Invalid method used to get client secret. Client requires method 'client_secret_post'*"},
		cure: "The client takes its secret only in the form. {Set auth_method} to client_secret_post.",
	},

	// A client that Keycloak does not find by what was sent.
	{
		says: invalidClient, when: failure.sentPlatformJWT,
		cure: "No enabled client has the issuer and subject of the JWT that {credential} gives. " + credentialsTab +
			`, name the identity provider and the JWT's "sub". That provider needs "Supports client assertions", and the JWKS URL of the JWT's key. ` +
			"If this run makes the client, " + waitForIt,
	},
	{
		says: invalidClient, when: failure.sentCertificate,
		cure: "The certificate in {credential} did not reach Keycloak, or has another subject or CA than the client's Credentials tab names. " +
			"Keycloak needs its https-client-auth option, and a proxy that ends TLS must pass the certificate on. " +
			"Otherwise the realm has no enabled client with the ID in {client_id}. If this run makes the client, " + waitForIt,
	},
	{
		says: invalidClient, when: func(f failure) bool { return !f.namedClient() },
		cure: "Keycloak needs a client for every grant. Name one in {client_id}, with its credential if it has one.",
	},
	{
		says: invalidClient,
		cure: "This realm has no enabled client with the ID in {client_id}, or that client has another Client Authenticator. Check {realm} too. " +
			"If this run makes the client, " + waitForIt,
	},
	{
		says: []string{"Bearer-only not allowed"},
		cure: "The client in {client_id} is bearer-only: it stands for an API, and can get no token. Use another client.",
	},
	{
		says: []string{"Wrong client protocol"},
		cure: "The client in {client_id} is a SAML client. Use one of the type OpenID Connect.",
	},

	// A client that expects a signed JWT.
	{
		says: noAssertion, when: failure.sentSecret, notes: []note{droppedOptions},
		cure: `The client expects a signed JWT, and not a plain secret. If its Client Authenticator is "Signed JWT", give its key in {private_key_file}. ` +
			`If it is "Signed JWT with Client Secret", {set auth_method} to client_secret_jwt.`,
	},
	{
		says: noAssertion, when: func(f failure) bool { return f.sentNoCredential() || f.sentCertificate() },
		cure: "The client in {client_id} expects a signed JWT, and none was sent. Give its key in {private_key_file}.",
	},
	{
		says: []string{"Parameter client_assertion_type has value*"},
		cure: "Remove {client_assertion_type}. This client takes only the default type.",
	},
	{
		says: []string{"Signature on JWT token failed validation"}, when: failure.sentAssertion, notes: []note{droppedOptions},
		cure: "The key behind {credential} is not the client's registered key. Use that one, or import this one's certificate under Clients > the client > Keys.",
	},
	{
		says: []string{"Signature on JWT token by client secret*"}, when: failure.sentSecretJWT, notes: []note{spacedSecret},
		cure: "The secret that signed the JWT is not the client's current one. Copy it again from Clients > the client > Credentials into {credential}.",
	},
	{
		says: []string{"Unable to load public key"}, when: func(f failure) bool { return f.Has(settings.KeyID) },
		cure: "The client has no key with the ID in {key_id}, for this algorithm. Mend that ID, or register the key under Clients > the client > Keys.",
	},
	{
		says: []string{"Unable to load public key"}, notes: []note{droppedOptions},
		cure: "The client has no key that fits this JWT. Register the key under Clients > the client > Keys, or name the registered one in {key_id}.",
	},
	{
		says: []string{"Invalid signature algorithm"}, code: "invalid_client", when: failure.sentKeyJWT, notes: []note{droppedOptions},
		cure: `The client takes one algorithm only: its "Signature algorithm" under Clients > the client > Credentials. {Set signing_algorithm} to that.`,
	},
	{
		says: []string{"Invalid signature algorithm"}, code: "invalid_client", when: failure.sentSecretJWT, notes: []note{droppedOptions},
		cure: `The client takes another algorithm; see Clients > the client > Credentials. If its Client Authenticator is "Signed JWT", give its key in {private_key_file}. ` +
			`Otherwise {set signing_algorithm} to its "Signature algorithm".`,
	},

	// The JWT of a jwt_bearer. Keycloak gives every refusal of it the code invalid_grant.
	{
		says: wrongAudience, code: "invalid_grant", when: failure.SignsGrant, notes: []note{droppedOptions},
		cure: "{Set assertion_audience} to " + issuerIs + `. An "aud" in {jwt_bearer.claims} would take its place.`,
	},
	{
		says: wrongAudience, code: "invalid_grant", when: failure.isJWTBearer,
		cure: `The "aud" of the JWT that {source} gives must be ` + issuerIs + ".",
	},
	{
		says: notActive, code: "invalid_grant", when: func(f failure) bool { return f.isJWTBearer() && !f.SignsGrant() }, notes: []note{clockGap},
		cure: "The JWT that {source} gives has expired. Get a new one, which must last for plan and apply.",
	},
	{
		says: tooOld, code: "invalid_grant", when: failure.isJWTBearer, notes: []note{clockGap},
		cure: providerPage + `, raise "Max allowed assertion expiration", or give a newer JWT in {source}.`,
	},
	{
		says: reused, code: "invalid_grant", when: failure.isJWTBearer, notes: []note{spentJWT},
		cure: providerPage + `, turn on "Allow assertion reuse". The JWT that {source} gives is sent at plan and again at apply.`,
	},
	{
		says: []string{"JWT Authorization Grant is not supported for the requested client", "Identity Provider is not allowed for the client"},
		cure: "Allow the jwt-bearer grant for the client in {client_id}. " + settingsTab +
			`, turn on "JWT Authorization Grant", and add the JWT's identity provider to the allowed ones.`,
	},
	{
		says: []string{"No Identity Provider for provided issuer", "Identity Provider is not enabled"}, when: failure.isJWTBearer,
		cure: `No enabled identity provider has the issuer of the JWT from {source}. Under Identity providers, add one with that issuer and with "JWT Authorization Grant".`,
	},
	{
		says: []string{"Invalid signature"}, when: failure.isJWTBearer, notes: []note{droppedOptions},
		cure: "The identity provider does not have the key that signed the JWT from {source}. " + providerPage + `, check the "JWKS URL", which Keycloak must reach.`,
	},
	{
		says: []string{"The provided assertion is not a valid JWT"}, when: failure.isJWTBearer,
		cure: "What {source} gives is not a JWT. Give the token alone: three parts with dots between them.",
	},
	{
		says: []string{"User not found"}, when: failure.isJWTBearer,
		cure: `No user is linked to the JWT's "sub". Link one under Users > the user > Identity provider links.`,
	},
	{
		says: notSetUp, when: failure.isJWTBearer,
		cure: `The user who is linked to the JWT has something left to do. Clear the "Required user actions" under Users > the user.`,
	},

	// A client's assertion.
	{
		says: wrongAudience, when: failure.choseAudience, atRevocation: true, notes: []note{droppedOptions},
		cure: "{Set assertion_audience} to " + issuerIs + `. With a "Frontend URL" or a fixed host name, that is not the URL by which you reach it.`,
	},
	{
		says: wrongAudience, when: failure.sentPlatformJWT,
		cure: `The "aud" of the JWT that {credential} gives must be ` + issuerIs + `. If the platform fixes it, put it in the identity provider's "Client ID", ` +
			`and turn on "Allows Client ID as audience for assertions".`,
	},
	{
		says: []string{"Multiple audiences not allowed"},
		cure: "The JWT has several audiences. Have the platform give it one: " + issuerIs + ".",
	},
	{
		says: notActive, code: "invalid_client", when: failure.sentPlatformJWT, atRevocation: true, notes: []note{clockGap},
		cure: "The JWT that {credential} gives has expired. Get a new one, which must last the whole run, or keep a current one in a file.",
	},
	{
		says: tooOld, when: failure.sentPlatformJWT, atRevocation: true, notes: []note{clockGap},
		cure: providerPage + `, raise "Max expiration for Client Assertions", or give a newer JWT in {credential}.`,
	},
	{
		says: reused, when: failure.sentPlatformJWT, atRevocation: true, notes: []note{spentJWT},
		cure: providerPage + `, turn on "Allows client assertions to be re-used". The JWT that {credential} gives is sent with every request of a run.`,
	},
	{
		says: []string{"client_id parameter does not match authenticated client"},
		cure: "The JWT belongs to another client than the one in {client_id}. Remove that setting: Keycloak finds the client by the JWT.",
	},

	// Client credentials, and what any grant may ask for.
	{
		says: []string{"Public client not allowed*", "Public client is not allowed*"},
		cure: "The client in {client_id} is public, and this grant needs one with a credential. " + settingsTab + `, turn on "Client authentication".`,
	},
	{
		says: []string{"Client not enabled to retrieve service account"},
		cure: "The client in {client_id} has no account of its own. " + settingsTab + `, turn on "Service account roles".`,
	},
	{
		says: []string{"User '*' disabled"},
		cure: "The service account of the client in {client_id} is disabled. Under Clients > the client > Service account roles, follow the link to its user, and enable that.",
	},
	{
		says: []string{"Invalid scopes:*"},
		cure: "Each of {scopes} must be listed under Clients > the client > Client scopes. Add it there, or remove it here.",
	},
	{
		says: []string{"Offline tokens not allowed for the user or client"},
		cure: "Remove offline_access from {scopes}, or give the user the realm role offline_access under Users > the user > Role mapping.",
	},
	{
		says: []string{"duplicated parameter"},
		cure: "Keycloak takes each field once, so give at most one element in {resources}.",
	},
	{
		says: []string{"Unsupported grant_type"}, when: func(f failure) bool { return f.isExchange() || f.isJWTBearer() },
		cure: "This Keycloak lacks the grant, or has it as a preview feature that is off. Upgrade it, or turn the feature on with its features option.",
	},
	{
		says: []string{"Client requires user consent", "Missing consents for*"},
		cure: "The client in {client_id} asks users for consent, which takes a browser. " + settingsTab + `, turn off "Consent required".`,
	},

	// Logins.
	{
		says: []string{"Client not allowed for direct access grants"},
		cure: "Allow the password grant for the client in {client_id}, or use admin-cli. " + settingsTab + `, turn on "Direct access grants".`,
	},
	{
		says: wrongLogin, when: func(f failure) bool { return f.isPasswordGrant() && f.sentOneTimeCode() },
		cure: newOneTimeCode + " If the code was new, check {password_grant.username} and {source}, and that the user is not locked.",
	},
	{
		says: wrongLogin, when: failure.isPasswordGrant,
		cure: "Check {source}, and that {password_grant.username} is a user of this realm; the first administrator is in master. " +
			`If both are right, the user is "Temporarily locked" or has a second factor; see Users > the user. ` + overlappingLogins,
	},
	{
		says: notSetUp,
		cure: `The password is right, and the user has something left to do. Under Users > the user, clear the "Required user actions", ` +
			"and fill in what the profile requires, such as the email and both names.",
	},
	{
		says: []string{"Account disabled", "User disabled", "User is not enabled"},
		cure: `The user is disabled. Turn on "Enabled" under Users > the user.`,
	},

	// A refresh token of the user's.
	{
		says: []string{"No refresh token"},
		cure: `Add the field "refresh_token" to {parameters}.`,
	},
	{
		says: []string{"Invalid refresh token"},
		cure: `The "refresh_token" in {parameters} is not one of this realm. It may be cut short, have a line break at its end, or be an access token.`,
	},
	{
		says: []string{"Invalid refresh token. Token client and authorized client don't match"},
		cure: "The refresh token was issued to another client. Name that one in {client_id}, with its credential.",
	},
	{
		says: []string{"Invalid token issuer*"}, when: failure.isVendorGrant,
		cure: "The refresh token was issued under another URL of this Keycloak. Use that URL in {address}, or log in again through this one.",
	},
	{
		says: []string{
			"Token is not active", "Session not active", "Client session not active", "Offline session not active", "Offline user session not found",
			"Session doesn't have required client",
		},
		code: "invalid_grant", when: failure.isVendorGrant,
		cure: "The refresh token in {parameters} has expired, or its session was ended. " + newLogin,
	},
	{
		says: []string{"Maximum allowed refresh token reuse exceeded", "Stale token"}, when: failure.isVendorGrant,
		cure: `The realm rotates refresh tokens, and this one is used up. Turn off "Revoke Refresh Token" under Realm settings > Tokens, as the provider stores no new one. ` + newLogin,
	},
	{
		says: []string{"DPoP proof is missing", "DPoP confirmation doesn't match DPoP proof"}, code: "invalid_grant", when: failure.isVendorGrant,
		cure: "The refresh token in {parameters} is bound to a DPoP key that the provider does not have. Get one without DPoP, or from a client with a credential.",
	},

	// Token exchange.
	{
		says: []string{"Standard token exchange is not enabled for the requested client"},
		cure: "Allow the token exchange grant for the client in {client_id}. " + settingsTab + `, turn on "Standard Token Exchange".`,
	},
	{
		says: []string{"Invalid token"}, when: failure.isExchange,
		cure: "The token from {source} has expired, or is another realm's. Keycloak takes only a live access token that this realm issued under this URL.",
	},
	{
		says: []string{"Parameter 'subject_token' supports access tokens only"}, when: failure.isExchange,
		cure: `Keycloak exchanges only its own access tokens, so {token_exchange.subject_token_type} must be "access_token". For a platform's JWT, use {jwt_bearer}.`,
	},
	{
		says: []string{"Client is not within the token audience"}, when: failure.isExchange,
		cure: `The "aud" of the token from {source} must have the client in {client_id}. Add an audience mapper for it to the client that issues that token.`,
	},
	{
		says: []string{"Audience not found", "Client disabled"}, when: failure.isExchange,
		cure: "The value of {audience} must be the ID of an enabled client in this realm.",
	},
	{
		says: []string{"Requested audience not available*"},
		cure: "In an exchange, {audience} only narrows the audiences that the token would have anyway. Add an audience mapper for it to the client in {client_id}.",
	},
	{
		says: []string{"requested_token_type unsupported"}, when: failure.isExchange,
		cure: `Remove {token_exchange.requested_token_type}, or make it "id_token". A refresh token needs "Allow refresh token in Standard Token Exchange" under Clients > the client > Advanced.`,
	},
	{
		says: []string{"Parameter '*' is not supported for standard token exchange"},
		cure: "Remove that field from {parameters}. It belongs to Keycloak's legacy token exchange.",
	},

	// Bound tokens.
	{
		says: []string{"Client Certification missing for MTLS HoK Token Binding"}, when: func(f failure) bool { return f.Has(settings.ClientCert) },
		cure: "The client's tokens are bound to a certificate, and the one in {client_cert_pem} did not reach Keycloak. " +
			"Keycloak needs its https-client-auth option, and a proxy that ends TLS must pass the certificate on.",
	},
	{
		says: []string{"Client Certification missing for MTLS HoK Token Binding"},
		cure: "The client's tokens are bound to a certificate. Give one in {client_cert_pem} and {client_key_pem}.",
	},
	{
		says: []string{"DPoP proof is missing"}, when: failure.sentProof, atRevocation: true,
		cure: "The proof that {dpop} sends did not reach Keycloak. A proxy on the way must pass on the header DPoP.",
	},
	{
		says: []string{"DPoP proof is missing"}, atRevocation: true,
		cure: `The client must use DPoP: it has "Require DPoP bound tokens", or a client policy says so. ` + useDPoP,
	},
	{
		says: []string{"DPoP HTTP URL mismatch"}, atRevocation: true,
		cure: "Keycloak sees another URL than the one in {address}, which the proof names. " +
			"Behind a proxy that ends TLS or drops the Host header, set Keycloak's proxy-headers option, and have the proxy send those headers.",
	},
	{
		says: []string{"DPoP proof and token binding verification failed"}, atRevocation: true,
		cure: "The realm's DPoP policy revokes only bound tokens, and Keycloak does not bind the refresh token of a client with a credential. " +
			"It is of no use without that credential. Keep sessions short, or have the client get no refresh token.",
	},

	// Client policies.
	{
		says: []string{"Configured client authentication method not allowed for client"},
		cure: "A client policy forbids the way in which the client in {client_id} authenticates. " +
			"Give it a Client Authenticator that the executor secure-client-authenticator allows, under " + policies + ".",
	},
	{
		says: []string{"client assertion is required", "not allowed signature algorithm"},
		cure: "A client policy wants a JWT that is signed with PS256, ES256 or a stronger form of them. Use a key, and {set signing_algorithm}.",
	},
	{
		says: []string{"invalid audience in client assertion"}, atRevocation: true,
		cure: "A client policy takes only the realm's issuer as an assertion's audience. {Set assertion_audience} to that.",
	},
	{
		says: []string{"resource owner password credentials grant is prohibited"},
		cure: "A client policy forbids {password_grant}. Use a client with a service account, or change the policy under " + policies + ".",
	},
	{
		says: []string{"Request not allowed"},
		cure: "A client policy rejects this request of the client in {client_id}. Find the one with the executor reject-request under " + policies + ".",
	},
}
