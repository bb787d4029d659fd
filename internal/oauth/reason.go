package oauth

import (
	"cmp"
	"net/http"
	"net/url"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/network"
)

// Reason is why a request failed, as far as the reply tells. It chooses the wording of advice, and nothing else.
// The package comment sets it beside the other ways in which a failure is sorted.
type Reason int

// These are the reasons.
const (
	Unexplained Reason = iota
	ServerTrouble
	RateLimit
	WrongPath
	Moved       // A redirect leads to the same endpoint in another place.
	OtherOrigin // The discovery document names an issuer at another scheme, host or port.
	HTTPSRequired
	Gateway // Something on the way may have answered in the server's place.
	MediaType
	BadProof // A DPoP proof is missing, or wrong.
	BadTokenType
	BadScope
	BadAudience
	BadResource
	BadTarget // The audience or a resource.
	BadParameter
	PublicClient
	UnknownClient
	GrantNotAllowed
	BadGrant
	BadGrantAudience  // The aud of the JWT that the grant carries.
	BadClient         // The reply blames the client's authentication.
	BadClientAudience // The aud of the client's assertion.
	Policy            // A policy of the server's forbids the request.
	Unauthorized      // It says no more than "unauthorized", or blames a credential without saying whose.
	Denied            // A refusal for a cause that only the server's own words give.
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
	overrules []Reason // The reasons that it may replace, besides the unspecific ones.
	pattern   *regexp.Regexp
}

// wordRules are the rules for a server's words. The first that matches wins.
var wordRules = []wordRule{
	{
		reason: HTTPSRequired, overrules: []Reason{Gateway, BadClient, GrantNotAllowed, BadGrant},
		pattern: regexp.MustCompile(`(https|ssl) (is )?required|requires https|insecure_transport|to (an )?https (server|port)|speaking plain http`),
	},
	{reason: MediaType, pattern: regexp.MustCompile(`(media|content)[ -]type|application/json|(valid|in) json|json pars`)},
	{reason: PublicClient, overrules: []Reason{BadClient, GrantNotAllowed}, pattern: regexp.MustCompile(`public client`)},
	{
		reason: BadClient, overrules: []Reason{BadClient, BadGrant, GrantNotAllowed},
		pattern: regexp.MustCompile(`invalid client|client[ _](secret|assertion|authentication|certificate)`),
	},
	{reason: GrantNotAllowed, overrules: []Reason{BadClient, BadGrant, GrantNotAllowed}, pattern: regexp.MustCompile(`grant[ _]type|credentials (grant|flow)`)},
	{
		reason: UnknownClient, overrules: []Reason{BadClient, GrantNotAllowed},
		pattern: regexp.MustCompile(`\b(client|application|app|tenant)\b[^.]{0,80}\b(not (be )?found|not exist)|(unknown|no such) (client|application|app|tenant)\b`),
	},
	{reason: Policy, overrules: []Reason{BadGrant, GrantNotAllowed}, pattern: regexp.MustCompile(`\bpolic(y|ies)\b`)},
	{
		reason: Denied, overrules: []Reason{BadClient, GrantNotAllowed},
		pattern: regexp.MustCompile(`\b(client|application|app)\b[^.]{0,80}\b(is|been|was) (disabled|blocked|suspended|deactivated|inactive)`),
	},
	{reason: Gateway, pattern: regexp.MustCompile(`(api|subscription)[ _-]?key`)},
	{reason: BadGrant, pattern: regexp.MustCompile(`subject[ _]token|token_type|invalid token|password|username`)},
	{reason: Unauthorized, pattern: credentialWords},
}

var (
	credentialWords = regexp.MustCompile(`authenticat|assertion|credential|secret|signature|client[ _]id`)
	limitWords      = regexp.MustCompile(`too many (\w+ )?(requests|tokens|calls)|rate.?limit|quota|throttl|slow_down|limit (is |was )?(exceeded|reached)`)
	// bareRefusal matches the words of a 401 or 403 that only repeat its status.
	bareRefusal = regexp.MustCompile(`^(\W|\d|_|http|error|request|un[ -]?authori[sz]ed|not authori[sz]ed|forbidden|access|denied|authorization required)*$`)
)

// reasonOf sorts a refusal by its status and standard code, and then by the server's words. It also returns the name of
// the form field that is blamed, if any. description is the server's, with the names still in it.
func (c *call) reasonOf(w serverWords, description string, blamed blame) (Reason, string) {
	switch {
	case isServerTrouble(w.status):
		return ServerTrouble, ""
	case limitWords.MatchString(w.all()):
		return RateLimit, ""
	case proofWords.MatchString(w.all()):
		return BadProof, ""
	}

	reason := c.standardReason(w)
	if ofJWT := c.audienceReason(w, reason); ofJWT != Unexplained {
		return ofJWT, ""
	}
	if field := c.fieldQuoted(description, reason); field != "" {
		return reasonOfField[field], field
	}
	if c.login != nil && blamed == blamesGrant {
		return BadGrant, ""
	}
	if field := fieldBlamed(w, reason, c.asked); field != "" && c.step == StepToken {
		return cmp.Or(reasonOfField[field], BadParameter), field
	}
	return c.refineByWords(reason, w), ""
}

// standardReason returns the reason that the code and the status give, without the server's words.
func (c *call) standardReason(w serverWords) Reason {
	reason := cmp.Or(byCode[w.code], byStatus[w.status])
	switch {
	case reason == WrongPath, reason == MediaType:
		return reason
	case c.step == StepDiscovery, isGatewayPage(w): // Discovery sends no credential, so no code can be about one.
		return Gateway
	case reason == Denied && isKeycloak(c.to.url) && !slices.Contains(standardCodes, w.code): // Keycloak itself always gives one.
		return Gateway
	case w.code == "unauthorized_client" && w.status == http.StatusUnauthorized:
		return BadClient // Keycloak's answer to a wrong secret.
	}
	return reason
}

func (c *call) refineByWords(reason Reason, w serverWords) Reason {
	for _, rule := range wordRules {
		applies := reason.unspecific() || slices.Contains(rule.overrules, reason)
		if applies && rule.pattern.MatchString(w.all()) {
			return rule.reason
		}
	}
	switch {
	case reason == Denied && bareRefusal.MatchString(w.code+w.description): // A title beside a 401 is a framework's.
		return Unauthorized
	case reason == BadGrant && c.grant.is(GrantClientCredentials) && credentialWords.MatchString(w.description):
		return BadClient // That grant has no other credential.
	}
	return reason
}

var (
	claimWords = regexp.MustCompile(`\b(audiences?|aud|subject|sub|issuer|iss|expired|signature)\b`)
	jwtWords   = regexp.MustCompile(`assertion|claim|jwt|\baud\b|token audience`)
)

// audienceReason returns the reason of a reply that blames the aud of a JWT that was sent, and else Unexplained.
// It goes by the first claim that the reply names, as some go on to list all that must match.
func (c *call) audienceReason(w serverWords, reason Reason) Reason {
	ofAudience := strings.HasPrefix(claimWords.FindString(w.all()), "aud")
	ofJWT := jwtWords.MatchString(w.all())
	hasAssertion := slices.Contains(AssertionMethods, c.method)
	switch {
	case !ofAudience, c.asked.Has("audience") && !ofJWT:
		return Unexplained
	case reason == BadClient && hasAssertion:
		return BadClientAudience
	case c.grant.is(GrantJWTBearer) && (reason == BadGrant || ofJWT):
		return BadGrantAudience
	case hasAssertion && ofJWT && !c.grant.is(GrantExchange):
		return BadClientAudience
	}
	return Unexplained
}

// redirectReason returns Moved if a redirect keeps the endpoint's name, and else Gateway, as it then leads to a page such as a login.
func redirectReason(from string, to *url.URL) Reason {
	if u, err := url.Parse(from); err == nil && path.Base(u.Path) == path.Base(to.Path) {
		return Moved
	}
	return Gateway
}

// issuerReason returns OtherOrigin if a discovery document names an issuer at another origin than the one that was asked.
func issuerReason(asked, named string) Reason {
	if network.Origin(asked) != network.Origin(named) {
		return OtherOrigin
	}
	return Unexplained
}
