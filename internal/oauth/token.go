package oauth

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/dpop"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/redact"
)

// Token is what a server granted in one reply: an access token, any other tokens, and what is known of them.
type Token struct {
	Access, Refresh, ID string
	Type                string
	Scopes              []string
	Claims              map[string]any // Not verified. Nil for an opaque token.
	Expiry              *Expiry        // Nil when nothing tells.
	IDExpiry            *Expiry        // The same, for the ID token.
	NegativeExpiry      bool           // The reply's expires_in was below zero, and was ignored.
	Other               map[string]any // The rest of the reply.
	Spared              Spared         // Why none of it may be revoked, if that is so.

	// The rest is for its revocation.
	method  Method         // How the client authenticated for it.
	prover  *dpop.Prover   // Nil unless its request had a proof.
	secrets redact.Secrets // The secrets of its request and its reply, which a server may quote later.
	// keepRefresh is set for a token that was got on the user's own refresh token. To revoke the one in the
	// reply would end the session that both belong to.
	keepRefresh bool
}

// Scrub makes a text from the token's reply fit to show.
func (t *Token) Scrub(text string) string { return t.secrets.Scrub(text) }

// standardFields are the fields of a reply that do not go into Token.Other.
var standardFields = []string{"access_token", "refresh_token", "id_token", "token_type", "expires_in", "scope"}

func readToken(r *reply, request Request) (*Token, error) {
	access, err := accessTokenIn(r, request.Grant)
	if err != nil {
		return nil, err
	}
	token := &Token{
		Access:         access,
		Refresh:        text(r.fields["refresh_token"]),
		ID:             text(r.fields["id_token"]),
		Type:           tokenTypeIn(r),
		Scopes:         grantedScopes(stringList(r.fields["scope"]), request.Scopes),
		Claims:         claimsOf(access),
		NegativeExpiry: number(r.fields["expires_in"]) < 0,
		Other:          maps.Clone(r.fields),
		prover:         request.Prover,
	}
	for _, name := range standardFields {
		delete(token.Other, name)
	}
	token.Expiry = expiryOf(r, token.Claims)
	token.IDExpiry = r.expiryAt(claimsOf(token.ID)["exp"])

	// An exchange puts whatever it issues into access_token (RFC 8693, 2.2.1).
	if token.ID == "" && text(r.fields["issued_token_type"]) == tokenTypeURN("id_token") {
		token.ID = access
		token.IDExpiry = cmp.Or(r.expiryAt(token.Claims["exp"]), token.Expiry)
	}
	return token, nil
}

// accessTokenIn returns the token that a reply grants. Its error says what the reply lacks, and holds none of it.
func accessTokenIn(r *reply, grant Grant) (string, error) {
	field := "access_token"
	if grant.is(GrantJWTBearer) && !r.has(field) && r.has("id_token") {
		field = "id_token" // Google's answer to a JWT with target_audience.
	}
	access, err := r.require(field)
	if err != nil {
		return "", err
	}
	if strings.ContainsFunc(access, unicode.IsControl) {
		return "", errors.New("the access_token has control characters, so no header could carry it")
	}
	return access, nil
}

// tokenTypeIn returns a reply's token type.
// That is "Bearer" for any spelling of it, such as Apigee's "BearerToken", and where the reply has none.
func tokenTypeIn(r *reply) string {
	given := strings.TrimSpace(text(r.fields["token_type"]))
	if given == "" || strings.HasPrefix(strings.ToLower(given), "bearer") {
		return "Bearer"
	}
	return given
}

// grantedScopes returns the scopes in a reply, or the requested ones if it names none.
// It splits at commas too, as GitHub writes them, except in a scope that was asked for with one.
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
