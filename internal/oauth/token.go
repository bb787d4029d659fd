package oauth

import (
	"cmp"
	"errors"
	"maps"
	"net/url"
	"slices"
	"strings"
	"unicode"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/dpop"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/redact"
)

// ReservedFields are the form fields that Request.Parameters must not name.
var ReservedFields = []string{"scope", "audience", "resource", "client_id", "client_secret", "client_assertion", "client_assertion_type"}

// Request says what a token is wanted for.
type Request struct {
	Grant             Grant // The zero value is client credentials.
	Scopes, Resources []string
	Audience          string
	Parameters        map[string]string
	Prover            *dpop.Prover // Binds the token to a key. Nil for a bearer token.
}

// Token is a server's grant.
type Token struct {
	Access, Refresh, ID string
	Type                string
	Scopes              []string
	Claims              map[string]any // Not verified. Nil for an opaque token.
	Expiry              *Expiry        // Nil when nothing tells.
	IDExpiry            *Expiry        // The same, for the ID token.
	NegativeExpiry      bool           // The reply's expires_in was below zero, and was ignored.
	Other               map[string]any // The rest of the reply.
	Spared              Spared         // Why Revoke leaves all of it alone, if it does.

	secrets redact.Secrets // The secrets of its request and its reply, which a reply to its revocation may quote.
	prover  *dpop.Prover   // Of its request, if that had a proof.
	// keepRefresh is set for a token that was got on the user's own refresh token. To revoke the one in the
	// reply would end the session that both belong to.
	keepRefresh bool
}

// Scrub makes a text from the token's reply fit to show.
func (t *Token) Scrub(text string) string { return t.secrets.Scrub(text) }

func setIfGiven(form url.Values, name, value string) {
	if value != "" {
		form.Set(name, value)
	}
}

func readToken(r *reply, request Request) (*Token, error) {
	access, err := r.require("access_token")
	if id, noID := r.require("id_token"); err != nil && noID == nil && request.Grant.is(GrantJWTBearer) {
		access, err = id, nil // Google's answer to a JWT with target_audience.
	}
	if err != nil {
		return nil, err
	}
	if strings.ContainsFunc(access, unicode.IsControl) {
		return nil, errors.New("the access_token has control characters, so no header could carry it")
	}

	token := &Token{
		Access:  access,
		Refresh: text(r.fields["refresh_token"]),
		ID:      text(r.fields["id_token"]),
		Type:    strings.TrimSpace(text(r.fields["token_type"])),
		Scopes:  grantedScopes(words(r.fields["scope"]), request.Scopes),
		Claims:  claimsOf(access),
		prover:  request.Prover,
	}
	if token.Type == "" || strings.HasPrefix(strings.ToLower(token.Type), "bearer") { // Apigee says "BearerToken".
		token.Type = "Bearer"
	}
	token.Expiry = expiryOf(r, token.Claims)
	token.IDExpiry = r.expiryAt(claimsOf(token.ID)["exp"])
	if token.ID == "" && text(r.fields["issued_token_type"]) == tokenType("id_token") {
		// An exchange puts whatever it issues into access_token (RFC 8693, 2.2.1).
		token.ID = access
		token.IDExpiry = cmp.Or(r.expiryAt(token.Claims["exp"]), token.Expiry)
	}
	token.NegativeExpiry = number(r.fields["expires_in"]) < 0
	token.Other = maps.Clone(r.fields)
	for _, name := range []string{"access_token", "refresh_token", "id_token", "token_type", "expires_in", "scope"} {
		delete(token.Other, name)
	}
	return token, nil
}

// grantedScopes also splits at commas, as GitHub writes them, except in a scope that was asked for with one.
func grantedScopes(inReply, requested []string) []string {
	if inReply == nil {
		return requested
	}
	var granted []string
	for _, word := range inReply {
		if slices.Contains(requested, word) {
			granted = append(granted, word)
		} else {
			granted = append(granted, strings.Fields(strings.ReplaceAll(word, ",", " "))...)
		}
	}
	return granted
}
