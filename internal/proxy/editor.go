package proxy

import (
	"cmp"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

const minTokenSize = 12 // A shorter one would match ordinary words.

// links finds the target's origin in a header, in any spelling.
type links struct {
	atTarget *regexp.Regexp
	listener string
}

func newLinks(target *url.URL, listener string) links {
	usual := map[string]string{"http": "80", "https": "443"}[target.Scheme]
	port := ":" + cmp.Or(target.Port(), usual)
	host := regexp.QuoteMeta(strings.TrimSuffix(target.Host, port))
	if port == ":"+usual {
		port = "(?:" + port + ")?"
	}
	return links{regexp.MustCompile(`(?i)(^|<)(?:` + target.Scheme + `:)?//` + host + port + `([/?#>]|$)`), listener}
}

// editReply points a reply's links at the listener, and keeps the real token out of its headers.
func (l links) editReply(resp *http.Response) error {
	token := strings.TrimPrefix(resp.Request.Header.Get("Authorization"), "Bearer ")
	for name, values := range resp.Header {
		for i := range values {
			if slices.Contains([]string{"Location", "Content-Location", "Link"}, name) {
				values[i] = l.atTarget.ReplaceAllString(values[i], "${1}"+l.listener+"${2}")
			}
			if len(token) >= minTokenSize {
				values[i] = strings.ReplaceAll(strings.ReplaceAll(values[i], token, "redacted"), url.QueryEscape(token), "redacted")
			}
		}
	}
	if !replayable(resp.Request) {
		// To keep the connection, net/http would swallow the rest of an upload that is still streaming.
		resp.Header.Add("Connection", "close")
	}
	return nil
}
