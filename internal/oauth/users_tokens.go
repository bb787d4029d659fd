package oauth

import (
	"net/url"
	"regexp"
	"slices"
	"strings"
)

// A revocation must never end a token that the user brought, as the user may have no way to get it back.

// Spared says why none of a reply's tokens is revoked.
type Spared int

// The causes.
const (
	NotSpared       Spared = iota
	MayEndRefresh          // The server may end the user's refresh token along with the access token (RFC 7009, 2.1).
	IsUsersOwnToken        // The server handed back the very token that the request carried.
	SharesSession          // The token was exchanged for one of the same client and session. Keycloak ends both with either.
)

// namesRefreshToken matches the name of a field, such as refresh_token or offlineToken, and that of a token type.
var namesRefreshToken = regexp.MustCompile(`(?i)(refresh|offline)[_-]?token$`)

// carriesRefreshToken reports whether the request has a refresh token: as the grant, as a token to exchange, or in a vendor's field.
func (r Request) carriesRefreshToken() bool {
	if strings.Contains(strings.ToLower(r.Grant.fields.Get(GrantTypeField)), "refresh") {
		return true
	}
	if namesRefreshToken.MatchString(r.Grant.fields.Get("subject_token_type")) {
		return true
	}
	for name, value := range r.Parameters {
		if holdsRefreshToken(name, value) {
			return true
		}
	}
	return false
}

// holdsRefreshToken reports whether a form field is a refresh token, or gives that as the type of another field.
func holdsRefreshToken(name, value string) bool {
	if strings.HasSuffix(name, "token_type") {
		return name != "requested_token_type" && namesRefreshToken.MatchString(value)
	}
	isSwitch := slices.Contains([]string{"true", "false", "1", "0", ""}, value) // As in issue_refresh_token=true.
	return !isSwitch && (namesRefreshToken.MatchString(name) || isKeycloakRefreshToken(value))
}

func isKeycloakRefreshToken(token string) bool {
	kind := text(claimsOf(token)["typ"])
	return kind == "Refresh" || kind == "Offline"
}

// WouldRevoke is false if the request alone shows that Revoke will send nothing for its token.
func (c *Client) WouldRevoke(request Request) bool {
	return c.AtKeycloak() || !request.carriesRefreshToken()
}

// spare marks what must not be revoked of a new token. sent is the form that got it.
func (c *Client) spare(token *Token, request Request, sent url.Values) {
	// A server that does not rotate refresh tokens hands the user's back, whatever its field was called.
	token.keepRefresh = request.carriesRefreshToken() || hasValue(sent, token.Refresh)
	switch {
	case hasValue(sent, token.Access):
		token.Spared = IsUsersOwnToken
	case sameClientSession(token.Claims, claimsOf(sent.Get("subject_token"))) && !token.keepRefresh:
		token.Spared = SharesSession
	case token.keepRefresh && !c.AtKeycloak(): // Keycloak is tested to revoke an access token alone.
		token.Spared = MayEndRefresh
	}
}

func sameClientSession(a, b map[string]any) bool {
	same := func(claim string) bool { return text(a[claim]) != "" && text(a[claim]) == text(b[claim]) }
	return same("sid") && same("azp")
}

func hasValue(form url.Values, value string) bool {
	for _, values := range form {
		if value != "" && slices.Contains(values, value) {
			return true
		}
	}
	return false
}
