package oauth

import (
	"net/url"
	"strings"
)

// The grant types that the provider knows.
const (
	GrantClientCredentials = "client_credentials"
	GrantPassword          = "password"
	GrantExchange          = "urn:ietf:params:oauth:grant-type:token-exchange"
	GrantJWTBearer         = "urn:ietf:params:oauth:grant-type:jwt-bearer" //nolint:gosec // A name, not a credential.
)

// GrantTypeField is the form field that names the grant.
const GrantTypeField = "grant_type"

// Grant is what a token is asked on: some fixed fields, and at most one secret that is got anew for each attempt.
type Grant struct {
	fields      url.Values
	secretField string
	secret      Source
}

func (g Grant) is(grantType string) bool { return g.fields.Get(GrantTypeField) == grantType }

// PlainGrant has only a type. Any other fields that it needs are among the request's Parameters.
func PlainGrant(grantType string) Grant {
	return Grant{fields: url.Values{GrantTypeField: {grantType}}}
}

// PasswordGrant is that of RFC 6749, section 4.3.
func PasswordGrant(username string, password Source) Grant {
	return Grant{fields: url.Values{GrantTypeField: {GrantPassword}, "username": {username}}, secretField: "password", secret: password}
}

// ExchangeGrant is that of RFC 8693. The requested type may be empty.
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

// JWTBearerGrant is that of RFC 7523, section 2.1.
func JWTBearerGrant(assertion Source) Grant {
	return Grant{fields: url.Values{GrantTypeField: {GrantJWTBearer}}, secretField: "assertion", secret: assertion}
}
