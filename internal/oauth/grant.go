package oauth

import (
	"net/url"
	"strings"
)

// These are the grant types that the provider knows.
const (
	GrantClientCredentials = "client_credentials"
	GrantPassword          = "password"
	GrantExchange          = "urn:ietf:params:oauth:grant-type:token-exchange"
	GrantJWTBearer         = "urn:ietf:params:oauth:grant-type:jwt-bearer" //nolint:gosec // A name, not a credential.
)

// GrantTypeField is the form field that names the grant.
const GrantTypeField = "grant_type"

// Grant is the ground on which a token is asked for.
// It has some fixed fields, and at most one secret, which is got anew for each attempt.
type Grant struct {
	fields      url.Values
	secretField string
	secret      Source
}

func (g Grant) is(grantType string) bool { return g.fields.Get(GrantTypeField) == grantType }

// PlainGrant returns a grant that has only a type. Any other fields that it needs are among the request's Parameters.
func PlainGrant(grantType string) Grant {
	return Grant{fields: url.Values{GrantTypeField: {grantType}}}
}

// PasswordGrant returns the grant that logs a user in (RFC 6749, 4.3).
func PasswordGrant(username string, password Source) Grant {
	return Grant{fields: url.Values{GrantTypeField: {GrantPassword}, "username": {username}}, secretField: "password", secret: password}
}

// ExchangeGrant returns the grant that trades one token for another (RFC 8693). The requested type may be empty.
func ExchangeGrant(subject Source, subjectType, requestedType string) Grant {
	fields := url.Values{GrantTypeField: {GrantExchange}, "subject_token_type": {tokenTypeURN(subjectType)}}
	setIfGiven(fields, "requested_token_type", tokenTypeURN(requestedType))
	return Grant{fields: fields, secretField: "subject_token", secret: subject}
}

const tokenTypePrefix = "urn:ietf:params:oauth:token-type:" //nolint:gosec // A name, not a credential.

// tokenTypeURN gives a short name, such as "jwt", the prefix of RFC 8693.
func tokenTypeURN(name string) string {
	if name == "" || strings.Contains(name, ":") {
		return name
	}
	return tokenTypePrefix + name
}

// JWTBearerGrant returns the grant that presents a JWT (RFC 7523, 2.1).
func JWTBearerGrant(assertion Source) Grant {
	return Grant{fields: url.Values{GrantTypeField: {GrantJWTBearer}}, secretField: "assertion", secret: assertion}
}
