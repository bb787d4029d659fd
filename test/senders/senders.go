// Package senders lists the kinds of request that Keycloak's table of cures tells apart, for the tests of that table.
package senders

import (
	"cmp"
	"strings"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

// Codes are those with which Keycloak refuses. The usual one is first.
var Codes = []string{"invalid_client", "unauthorized_client", "invalid_grant"}

// Sender is what a block sent to Keycloak.
type Sender struct {
	Title    string
	method   oauth.Method
	set      []settings.Name // Besides the address. That of a map has its one key after a slash.
	jwts     oauth.SentJWTs
	builtIn  bool
	endpoint string // Default: one with https.
}

// Refusal returns the failure of the sender's request, with one of the table's sentences or none.
func (s Sender) Refusal(code, sentence string) *oauth.Error {
	return &oauth.Error{
		Step: oauth.StepToken, Kind: oauth.Refused, Endpoint: cmp.Or(s.endpoint, "https://sso.test"),
		Method: s.method, Sent: s.jwts, Code: code, Sentence: sentence,
	}
}

// Redacted returns the sender's settings.
func (s Sender) Redacted() settings.Redacted {
	r := settings.Redacted{AtKeycloak: true, BuiltInClient: s.builtIn, Layer: settings.Layer{}}
	for _, n := range append([]settings.Name{settings.Host, settings.Realm}, s.set...) {
		name, key, _ := strings.Cut(string(n), "/")
		v := settings.Unset(settings.Name(name))
		v.Set = true
		v.Flag = true
		v.Entries = map[string]string{key: ""}
		r.Layer[v.Name] = v
	}
	return r
}

// All returns the senders. The usual one is first.
func All() []Sender {
	by := func(title string, method oauth.Method, set ...settings.Name) Sender {
		return Sender{Title: title, method: method, set: set}
	}
	withSecret := func(title string, more ...settings.Name) Sender {
		return by(title, oauth.SecretPost, append(more, settings.ClientID, settings.ClientSecret)...)
	}
	exchanging := func(title string, more ...settings.Name) Sender {
		return withSecret(title, append(more, settings.TokenExchange, settings.SubjectToken, settings.SubjectType)...)
	}

	overHTTP := withSecret("plain http")
	overHTTP.endpoint = "http://sso.test"
	builtIn, builtInExchange := withSecret("admin-cli"), exchanging("an exchange by admin-cli")
	builtIn.builtIn, builtInExchange.builtIn = true, true
	selfIssued := by("the client's own JWT", oauth.OutsideAssertion, settings.ClientAssertionFile)
	selfIssued.jwts.SelfIssuedAssertion = true
	boundSubject := exchanging("a bound subject token")
	boundSubject.jwts.BoundSubject = true

	return []Sender{
		withSecret("a secret"),
		by("a key", oauth.PrivateKeyJWT, settings.ClientID, settings.PrivateKeyFile),
		by("a key with options", oauth.PrivateKeyJWT, settings.ClientID, settings.PrivateKeyFile, settings.KeyID, settings.AssertionType, settings.AssertionAudience, settings.Algorithm),
		by("client_secret_jwt", oauth.SecretJWT, settings.ClientID, settings.ClientSecret, settings.AuthMethod),
		by("a platform's JWT", oauth.OutsideAssertion, settings.ClientAssertionFile),
		by("a platform's JWT and client_id", oauth.OutsideAssertion, settings.ClientAssertionFile, settings.ClientID),
		by("a certificate", oauth.TLSClientAuth, settings.ClientID, settings.ClientCert),
		by("no credential", oauth.None, settings.ClientID),
		by("no client", oauth.None),
		withSecret("scopes and resources", settings.Scopes, settings.Resources),
		withSecret("dpop", settings.DPoP),
		withSecret("password_grant", settings.PasswordGrant, settings.Username, settings.Password),
		withSecret("a one-time code", settings.PasswordGrant, settings.Username, settings.Password, settings.Parameters+"/totp"),
		withSecret("a refresh token", settings.Parameters+"/grant_type"),
		exchanging("token_exchange"),
		exchanging("token_exchange with options", settings.Audience, settings.RequestedType, settings.Parameters+"/requested_subject"),
		withSecret("jwt_bearer", settings.JWTBearer, settings.Assertion),
		withSecret("a signed jwt_bearer", settings.JWTBearer, settings.PrivateKeyFile),
		overHTTP, builtIn, builtInExchange, selfIssued, boundSubject,
	}
}
