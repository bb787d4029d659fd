package proxy

import (
	"cmp"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/network"
)

const minTokenSize = 12 // A shorter token is not searched for, as it would match ordinary words.

// editor makes the target's reply headers fit for the consumer: they lead to the listener, and hold no real token.
type editor struct {
	host     string         // The target's host.
	atTarget *regexp.Regexp // Finds the target's origin in any spelling.
	listener string

	mu     sync.RWMutex
	tokens []string // All tokens that were ever used, as a reply may quote an earlier one that still lives.
}

func newEditor(target *url.URL, listener string) *editor {
	return &editor{host: strings.ToLower(target.Hostname()), atTarget: originPattern(target), listener: listener}
}

// originPattern returns a pattern for an origin at the start of a value, or of a link in it: in any case, with or without the
// scheme, and with or without a default port. Its two groups are what comes before and after.
func originPattern(u *url.URL) *regexp.Regexp {
	port := ":" + cmp.Or(u.Port(), network.DefaultPort(u))
	host := regexp.QuoteMeta(strings.TrimSuffix(u.Host, port))
	if port == ":"+network.DefaultPort(u) {
		port = "(?:" + port + ")?"
	}
	return regexp.MustCompile(`(?i)(^|<)(?:` + u.Scheme + `:)?//` + host + port + `([/?#>]|$)`)
}

// hide adds a token to those that are removed from headers. It must be called before the token is sent.
func (e *editor) hide(token string) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if len(token) < minTokenSize || slices.Contains(e.tokens, token) {
		return
	}
	e.tokens = append(e.tokens, token)
	if escaped := url.QueryEscape(token); escaped != token {
		e.tokens = append(e.tokens, escaped)
	}
}

func (e *editor) hiddenTokens() []string {
	e.mu.RLock()
	defer e.mu.RUnlock()
	return slices.Clone(e.tokens)
}

// edit changes the headers of a reply in place.
func (e *editor) edit(header http.Header) {
	e.mu.RLock()
	defer e.mu.RUnlock()
	for name, values := range header {
		for i, value := range values {
			values[i] = e.withoutTokens(e.forListener(strings.ToLower(name), value))
		}
	}
}

// forListener makes a header's value fit for a consumer that talks to the listener, and not to the target.
func (e *editor) forListener(name, value string) string {
	switch {
	// No other header is pointed at the listener, as a consumer may store it.
	case strings.HasSuffix(name, "location"), name == "link", name == "azure-asyncoperation":
		return e.atTarget.ReplaceAllString(value, "${1}"+e.listener+"${2}")
	case name == "set-cookie":
		return e.withoutDomain(value)
	}
	return value
}

// withoutTokens returns a value with "redacted" in place of each hidden token. The caller holds e.mu.
func (e *editor) withoutTokens(value string) string {
	for _, token := range e.tokens {
		value = strings.ReplaceAll(value, token, "redacted")
	}
	return value
}

// withoutDomain drops a Domain that covers the target, for which the consumer's jar would refuse the cookie from the listener.
func (e *editor) withoutDomain(cookie string) string {
	parts := strings.Split(cookie, ";")
	kept := []string{parts[0]} // The name and the value.
	for _, attribute := range parts[1:] {
		if !e.isDomainOfTarget(attribute) {
			kept = append(kept, attribute)
		}
	}
	return strings.Join(kept, ";")
}

func (e *editor) isDomainOfTarget(attribute string) bool {
	name, value, _ := strings.Cut(strings.ToLower(attribute), "=")
	domain := strings.TrimPrefix(strings.TrimSpace(value), ".")
	return strings.TrimSpace(name) == "domain" && strings.HasSuffix("."+e.host, "."+domain)
}

// prepare edits the two kinds of reply that editedReply cannot handle: a 101, and the reply to an upload that streams.
func (e *editor) prepare(resp *http.Response) error {
	if resp.StatusCode == http.StatusSwitchingProtocols {
		// ReverseProxy writes this one straight to the connection, with the target's own words in its status line.
		e.edit(resp.Header)
		resp.Status = http.StatusText(resp.StatusCode)
	} else if !network.Repeatable(resp.Request) {
		// To keep the connection, net/http would swallow the rest of an upload that is still streaming.
		resp.Header.Add("Connection", "close")
	}
	return nil
}

// editedReply edits the headers of interim and final replies as they are written.
type editedReply struct {
	http.ResponseWriter
	editor *editor
	begun  bool // The final status has been written.
}

func (w *editedReply) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (w *editedReply) WriteHeader(status int) {
	w.editor.edit(w.Header())
	w.begun = status >= http.StatusOK
	if w.begun {
		for _, name := range []string{"Content-Type", "Date"} {
			if _, given := w.Header()[name]; !given {
				w.Header()[name] = nil // This keeps net/http from adding its own.
			}
		}
	}
	w.ResponseWriter.WriteHeader(status)
}

// finish edits the trailers, and flushes the reply.
// It must run as the handler ends, even by a panic, which is how ReverseProxy passes on a body that broke off.
func (w *editedReply) finish() {
	if w.begun {
		w.editor.edit(w.Header())                 // The trailers are there by now.
		_ = http.NewResponseController(w).Flush() // A panic would lose a status that is still in the buffer.
	}
}
