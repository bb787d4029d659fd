package oauth

import (
	"net/http"
	"strings"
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
	NotRevocable
	BadScope
	BadTarget
	RepeatedField
	PublicClient
	GrantNotAllowed
	BadClient
)

// reasonOf reads the server's words before they are scrubbed. The first case that fits is the most specific.
func reasonOf(step Step, r *reply, words string) Reason {
	says := func(part string) bool { return strings.Contains(strings.ToLower(words), part) }
	switch {
	case r.status >= http.StatusInternalServerError, passingStatus(r.status):
		return ServerTrouble
	case says("realm does not exist"), says("realm not enabled"):
		return UnknownRealm
	case says("https required"):
		return HTTPSRequired
	case r.status == http.StatusNotFound, r.status == http.StatusMethodNotAllowed:
		return WrongPath
	case r.title != "" && r.status != http.StatusUnauthorized, step == StepDiscovery:
		return Gateway
	case says("unsupported_token_type"):
		return NotRevocable
	case says("invalid_scope"):
		return BadScope
	case says("invalid_target"):
		return BadTarget
	case says("duplicated parameter"):
		return RepeatedField
	case says("public client"):
		return PublicClient
	case says("service account"), says("unsupported_grant_type"), says("grant type"):
		return GrantNotAllowed
	case r.status == http.StatusUnauthorized, says("client"), says("assertion"), says("credential"):
		return BadClient
	}
	return Unexplained
}
