package dpop

import (
	"net/http"
	"regexp"
	"slices"
	"strings"
)

// IsNonceChallenge reports whether an API has refused a proof for its nonce alone, which says nothing against the token.
func IsNonceChallenge(resp *http.Response) bool {
	return resp.StatusCode/100 == 4 && resp.Header.Get(nonceHeader) != "" && strings.Contains(challenges(resp), NonceError)
}

// RefusesProof reports whether an API has refused a proof for anything but its nonce (RFC 9449, 7.1).
func RefusesProof(resp *http.Response) bool {
	statuses := []int{http.StatusBadRequest, http.StatusUnauthorized, http.StatusForbidden}
	return slices.Contains(statuses, resp.StatusCode) && Challenge(resp)["error"] == ProofError && !IsNonceChallenge(resp)
}

var (
	// challengeItem is a scheme, or a parameter with its value in quotes or bare (RFC 9110, 11.6.1).
	challengeItem = regexp.MustCompile(`([\w-]+)(\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?`)
	escaped       = regexp.MustCompile(`\\(.)`)
)

// Challenge returns the parameters of a reply's DPoP challenge, by their names in lower case.
// The same header may hold the challenges of other schemes, each with an error of its own.
func Challenge(resp *http.Response) map[string]string {
	parameters := map[string]string{}
	var scheme string
	for _, item := range challengeItem.FindAllStringSubmatch(challenges(resp), -1) {
		name := strings.ToLower(item[1])
		isParameter := item[2] != ""
		if !isParameter {
			scheme = name
		} else if strings.EqualFold(scheme, Scheme) {
			parameters[name] = escaped.ReplaceAllString(item[3], "$1") + item[4]
		}
	}
	return parameters
}

func challenges(resp *http.Response) string {
	return strings.Join(resp.Header.Values("WWW-Authenticate"), ",")
}
