package oauth

import (
	"cmp"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/network"
)

// Reason is why a server refused, as far as its reply tells.
type Reason int

// The reasons.
const (
	Unexplained Reason = iota
	ServerTrouble
	UnknownRealm
	WrongPath
	HTTPSRequired
	Gateway
	MediaType
	BadProof // A DPoP proof is missing, or wrong.
	BadTokenType
	BadScope
	BadAudience
	BadResource
	BadTarget // The audience or a resource.
	BadParameter
	RepeatedField
	PublicClient
	GrantNotAllowed
	BadGrant
	BadClient
	Denied // The client or the grant.
)

var byCode = map[string]Reason{
	"invalid_client": BadClient, "invalid_grant": BadGrant, "unauthorized_client": GrantNotAllowed, "unsupported_grant_type": GrantNotAllowed,
	"invalid_scope": BadScope, "invalid_target": BadTarget, "invalid_resource": BadResource, "unsupported_token_type": BadTokenType,
}

var byStatus = map[int]Reason{
	http.StatusUnauthorized: Denied, http.StatusForbidden: Denied, http.StatusNotFound: WrongPath, http.StatusMethodNotAllowed: WrongPath,
	http.StatusProxyAuthRequired: Gateway, http.StatusUnsupportedMediaType: MediaType,
}

// unspecific are the reasons that come from a bare status, or from nothing, so a server's words may overrule them.
var unspecific = []Reason{Unexplained, Denied}

// refinements turn one reason into another by a server's own words. The first that fits counts.
var refinements = []struct {
	to    Reason
	from  []Reason // Nil for any.
	words []string
}{
	{UnknownRealm, nil, []string{"realm does not exist", "realm not enabled"}},
	{HTTPSRequired, nil, []string{"https required", "https is required", "ssl required", "ssl is required", "requires https", "insecure_transport"}},
	{RepeatedField, unspecific, []string{"duplicated parameter"}},
	{MediaType, unspecific, []string{"media type", "media-type", "content type", "content-type", "application/json", "valid json", "in json", "json pars"}},
	{PublicClient, append(unspecific, BadClient, GrantNotAllowed), []string{"public client"}},
	{BadClient, append(unspecific, BadGrant, GrantNotAllowed), []string{"invalid client", "client secret", "client_secret", "client assertion", "client_assertion"}},
	{GrantNotAllowed, append(unspecific, BadClient, BadGrant), []string{
		"retrieve service account", "grant type", "grant_type", "credentials grant", "credentials flow", "not enabled for", "not supported for",
	}},
	{BadGrant, unspecific, []string{"subject_token", "subject token", "token_type", "not within", "invalid token", "password", "username", "user credentials"}},
	{Denied, unspecific, []string{"client", "assertion", "credential"}},
}

// aboutProof does not match a name that merely has dpop in it, such as a client's.
var aboutProof = regexp.MustCompile(`dpop[ _](proof|nonce|header|jwt|required|is required)|(requires?|missing|use) dpop($|[ .,])`)

// reasonOf sorts by status and standard code, and then by the server's words before they are scrubbed.
func (c *call) reasonOf(r *reply, code, description string) Reason {
	reason := cmp.Or(byCode[strings.ToLower(code)], byStatus[r.status])
	switch {
	case r.status >= http.StatusInternalServerError, network.RetryableStatus(r.status):
		return ServerTrouble
	case reason == GrantNotAllowed && r.status == http.StatusUnauthorized && code == "unauthorized_client":
		reason = BadClient // Keycloak's answer to a wrong secret.
	case reason != WrongPath && reason != MediaType && (c.step == StepDiscovery || r.title != "" && r.status != http.StatusUnauthorized):
		reason = Gateway
	}

	words := strings.ToLower(code + " " + description + " " + r.title)
	if aboutProof.MatchString(words) {
		return BadProof
	}
	if field := fieldNamed(words, reason, c.asked); c.step == StepToken && field != Unexplained {
		return field
	}
	for _, refinement := range refinements {
		if (refinement.from == nil || slices.Contains(refinement.from, reason)) &&
			slices.ContainsFunc(refinement.words, func(part string) bool { return strings.Contains(words, part) }) {
			reason = refinement.to
			break
		}
	}
	if c.login != nil && blamesUser(reason, code, description) {
		return BadGrant
	}
	return reason
}

var (
	namesUser        = regexp.MustCompile(`(?i)(\b|_)(user(name)?|password|account|e-?mail)(\b|_)`)
	namesCredentials = regexp.MustCompile(`(?i)(bad|invalid|wrong|incorrect)[ _]credentials`)
)

// blamesUser finds a refused login that came without the code invalid_grant.
func blamesUser(reason Reason, code, description string) bool {
	if !slices.Contains(append(unspecific, BadClient), reason) || strings.Contains(strings.ToLower(description), "client") {
		return false
	}
	// "Bad credentials" could be the client's too. Unless the code says so, we take it for the user's, which risks no lockout.
	words := code + " " + description
	return namesUser.MatchString(words) || reason != BadClient && namesCredentials.MatchString(words)
}

// otherSenses removes the phrases that have a field's name in them, but are about something else.
var otherSenses = strings.NewReplacer("resource owner", "", "resource server", "", "this resource", "", "token audience", "", "'audience' from", "")

// fieldNamed finds the field of the request that the words blame.
func fieldNamed(words string, reason Reason, asked url.Values) Reason {
	// Where the code blames the client or the grant, a word such as "audience" is more likely about a JWT's claim,
	// unless we sent a field of that name.
	onlySent := reason == BadClient || reason == BadGrant
	if !onlySent && !slices.Contains(append(unspecific, GrantNotAllowed, BadTarget), reason) {
		return Unexplained
	}
	var found Reason
	for _, word := range strings.FieldsFunc(otherSenses.Replace(words), func(r rune) bool { return !unicode.IsLetter(r) && r != '_' }) {
		field := strings.TrimSuffix(strings.TrimPrefix(word, "invalid_"), "s")
		switch named := (map[string]Reason{"scope": BadScope, "audience": BadAudience, "resource": BadResource})[field]; {
		case named != Unexplained && asked.Has(field):
			return named
		case named == Unexplained && asked.Has(word) && !onlySent:
			return BadParameter
		case !onlySent && (named != BadResource || strings.Contains(words, "parameter")): // Every other 403 speaks of a resource.
			found = cmp.Or(found, named)
		}
	}
	return found
}
