package oauth

import (
	"cmp"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

// Reason is why a server refused, as far as its reply tells. It chooses the wording of advice, and nothing else.
// What is sent again after a refusal is decided in blame.go.
type Reason int

// The reasons.
const (
	Unexplained Reason = iota
	ServerTrouble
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
	PublicClient
	GrantNotAllowed
	BadGrant
	BadClient
	Denied // The client or the grant.
)

var byCode = map[string]Reason{
	"invalid_client":         BadClient,
	"invalid_grant":          BadGrant,
	"unauthorized_client":    GrantNotAllowed,
	"unsupported_grant_type": GrantNotAllowed,
	"invalid_scope":          BadScope,
	"invalid_target":         BadTarget,
	"invalid_resource":       BadResource,
	"unsupported_token_type": BadTokenType,
}

var byStatus = map[int]Reason{
	http.StatusUnauthorized:         Denied,
	http.StatusForbidden:            Denied,
	http.StatusNotFound:             WrongPath,
	http.StatusMethodNotAllowed:     WrongPath,
	http.StatusProxyAuthRequired:    Gateway,
	http.StatusUnsupportedMediaType: MediaType,
}

// unspecific reports whether the reason comes from a bare status, or from nothing. A server's words may then overrule it.
func (r Reason) unspecific() bool { return r == Unexplained || r == Denied }

// wordRule gives a reason by a server's own words.
type wordRule struct {
	reason    Reason
	overrules []Reason // Besides the unspecific ones.
	phrases   []string
}

// wordRules are tried in order.
var wordRules = []wordRule{
	{
		reason: HTTPSRequired, overrules: []Reason{Gateway, BadClient, GrantNotAllowed, BadGrant},
		phrases: []string{"https required", "https is required", "ssl required", "ssl is required", "requires https", "insecure_transport"},
	},
	{reason: MediaType, phrases: []string{"media type", "media-type", "content type", "content-type", "application/json", "valid json", "in json", "json pars"}},
	{reason: PublicClient, overrules: []Reason{BadClient, GrantNotAllowed}, phrases: []string{"public client"}},
	{
		reason: BadClient, overrules: []Reason{BadGrant, GrantNotAllowed},
		phrases: []string{"invalid client", "client secret", "client_secret", "client assertion", "client_assertion"},
	},
	{
		reason: GrantNotAllowed, overrules: []Reason{BadClient, BadGrant},
		phrases: []string{"grant type", "grant_type", "credentials grant", "credentials flow"},
	},
	{reason: BadGrant, phrases: []string{"subject_token", "subject token", "token_type", "invalid token", "password", "username"}},
	{reason: Denied, phrases: []string{"client", "assertion", "credential"}},
}

// reasonOf sorts a refusal by its status and standard code, and then by the server's words.
// For BadParameter it also returns the name of the field.
func (c *call) reasonOf(w serverWords, blamed blame) (Reason, string) {
	switch {
	case isServerTrouble(w.status):
		return ServerTrouble, ""
	case proofWords.MatchString(w.all()):
		return BadProof, ""
	case c.login != nil && blamed == blamesGrant:
		return BadGrant, ""
	}
	reason := c.standardReason(w)
	if c.step == StepToken {
		if field := fieldBlamed(w, reason, c.asked); field != "" {
			return cmp.Or(reasonOfField[field], BadParameter), field
		}
	}
	return refineByWords(reason, w), ""
}

// standardReason goes by the code and the status alone.
func (c *call) standardReason(w serverWords) Reason {
	reason := cmp.Or(byCode[w.code], byStatus[w.status])
	switch {
	case reason == WrongPath, reason == MediaType:
		return reason
	case c.step == StepDiscovery, isGatewayPage(w): // Discovery sends no credential, so no code can be about one.
		return Gateway
	case w.code == "unauthorized_client" && w.status == http.StatusUnauthorized:
		return BadClient // Keycloak's answer to a wrong secret.
	}
	return reason
}

func refineByWords(reason Reason, w serverWords) Reason {
	for _, rule := range wordRules {
		applies := reason.unspecific() || slices.Contains(rule.overrules, reason)
		if applies && w.hasAny(rule.phrases) {
			return rule.reason
		}
	}
	return reason
}

// reasonOfField has the fields that an argument of their own sends.
var reasonOfField = map[string]Reason{"scope": BadScope, "audience": BadAudience, "resource": BadResource}

// fieldBlamed returns the name of the form field that the words blame, or "". asked has the fields that the user chose.
func fieldBlamed(w serverWords, reason Reason, asked url.Values) string {
	mentioned := fieldsMentioned(w)
	switch {
	case reason == BadClient, reason == BadGrant:
		// Here a word such as "audience" is more likely about a JWT's claim, unless we sent a field of that name.
		return firstOf(mentioned, func(field string) bool { return hasArgument(field) && asked.Has(field) })
	case reason.unspecific(), reason == GrantNotAllowed, reason == BadTarget:
		sent := firstOf(mentioned, func(field string) bool { return asked.Has(field) && !isLoginField(field) })
		// The server may also miss a field. But every other 403 speaks of a resource.
		missing := firstOf(mentioned, func(field string) bool {
			return hasArgument(field) && (field != "resource" || strings.Contains(w.all(), "parameter"))
		})
		return cmp.Or(sent, missing)
	}
	return ""
}

func hasArgument(field string) bool { return reasonOfField[field] != Unexplained }

// isLoginField is true for the names that are also the usual words for a wrong login.
func isLoginField(field string) bool { return field == "username" || field == "password" }

var (
	// otherSenses are the phrases that have a field's name in them, but are about something else.
	otherSenses = regexp.MustCompile(`resource (owner|server)|this resource|token audience|'audience' from`)
	// A word with a hyphen or a dot in it stays whole, as it is a name.
	wholeWord = regexp.MustCompile(`[\pL\d_]+([.-][\pL\d_]+)*`)
)

// fieldsMentioned lists the words of a refusal as the names of fields, so that "invalid_scopes" gives "scope".
func fieldsMentioned(w serverWords) []string {
	fields := wholeWord.FindAllString(otherSenses.ReplaceAllString(w.all(), ""), -1)
	for i, word := range fields {
		bare := strings.TrimPrefix(strings.TrimPrefix(word, "invalid_"), "invalid-")
		if singular := strings.TrimSuffix(bare, "s"); hasArgument(singular) {
			fields[i] = singular
		}
	}
	return fields
}

func firstOf(fields []string, fits func(string) bool) string {
	if i := slices.IndexFunc(fields, fits); i >= 0 {
		return fields[i]
	}
	return ""
}
