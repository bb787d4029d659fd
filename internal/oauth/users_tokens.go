package oauth

import (
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

// This file decides which tokens a revocation must leave alone. It must not end a token that the user brought, as the
// user may have no way to get that back.

// Spared says why none of a reply's tokens is revoked.
type Spared int

// These are the causes.
const (
	NotSpared       Spared = iota
	MayEndRefresh          // The server may end the user's refresh token along with the access token (RFC 7009, 2.1).
	UnknownGrant           // The grant's secret is of no known kind, so it may be a refresh token.
	IsUsersOwnToken        // The server handed back the very token that the request carried.
	SharesSession          // The token was exchanged for one of the same client and session. Keycloak ends both with either.
)

var (
	// safeGrants are the grants that rest on no earlier token of the server's.
	safeGrants = []string{GrantClientCredentials, GrantPassword, GrantJWTBearer}
	// safeSubjectTypes are the token types of RFC 8693, except the refresh token.
	safeSubjectTypes = []string{"access_token", "id_token", "jwt", "saml1", "saml2"}
	// safeVendorSecret matches the name of a field that shows what a vendor's grant rests on.
	safeVendorSecret = regexp.MustCompile(`(?i)^(password|api[_-]?key)$`)
	// namesRefreshToken matches the name of a field, such as refresh_token or offlineToken, and that of a token type.
	namesRefreshToken = regexp.MustCompile(`(?i)(refresh|offline)[_-]?token$`)
)

// isSafeGrant reports whether a form's grant is known to rest on something other than a refresh token.
func isSafeGrant(form url.Values) bool {
	grantType := form.Get(GrantTypeField)
	if grantType == GrantExchange {
		return slices.Contains(safeSubjectTypes, strings.TrimPrefix(form.Get("subject_token_type"), tokenTypePrefix))
	}
	return slices.Contains(safeGrants, grantType) || slices.ContainsFunc(slices.Collect(maps.Keys(form)), safeVendorSecret.MatchString)
}

// refreshTokensIn returns the refresh tokens of a form: the fields whose name, declared type or own claims say so.
func refreshTokensIn(form url.Values) []string {
	var tokens []string
	for name := range form {
		value := form.Get(name)
		isSwitch := slices.Contains([]string{"true", "false", "1", "0", ""}, value) // As in issue_refresh_token=true.
		isNamed := namesRefreshToken.MatchString(name) || namesRefreshToken.MatchString(form.Get(name+"_type"))
		if (isNamed && !isSwitch) || slices.Contains(keycloakRefreshTypes, keycloakType(value)) {
			tokens = append(tokens, value)
		}
	}
	return tokens
}

// keycloakRefreshTypes are the values of the claim typ in Keycloak's refresh tokens.
var keycloakRefreshTypes = []string{"Refresh", "Offline"}

func keycloakType(token string) string { return text(claimsOf(token)["typ"]) }

// WouldRevoke reports whether Revoke may send anything for the request's token, as far as the request alone tells.
func (c *Client) WouldRevoke(request Request) bool {
	form := request.form()
	maps.Copy(form, request.grant().fields)
	return c.AtKeycloak() || (isSafeGrant(form) && len(refreshTokensIn(form)) == 0)
}

// spare returns why none of a new token may be revoked, if that is so, and else whether its refresh token must be kept.
// sent is the form that got the token.
func (c *Client) spare(token *Token, sent url.Values) (why Spared, keepRefresh bool) {
	own := refreshTokensIn(sent)
	// A server that does not rotate refresh tokens hands the user's back, whatever its field was called.
	if hasValue(sent, token.Refresh) {
		own = append(own, token.Refresh)
	}
	// An online session ends with any of its access tokens, once one of them has been exchanged. An offline one does not.
	allOffline := !slices.ContainsFunc(own, func(token string) bool { return keycloakType(token) != "Offline" })

	switch {
	case hasValue(sent, token.Access):
		return IsUsersOwnToken, true
	case len(own) > 0 && allOffline && c.AtKeycloak():
		return NotSpared, true
	case len(own) > 0:
		return MayEndRefresh, true
	case !isSafeGrant(sent):
		return UnknownGrant, true
	case sameClientSession(token.Claims, claimsOf(sent.Get("subject_token"))):
		return SharesSession, true
	}
	return NotSpared, false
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
