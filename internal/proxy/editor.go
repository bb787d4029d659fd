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

const minTokenSize = 12 // A shorter one would match ordinary words.

// editor makes the target's reply headers fit for the consumer: they lead to the listener, and hold no real token.
type editor struct {
	host     string         // The target's.
	atTarget *regexp.Regexp // Finds the target's origin in any spelling.
	listener string

	mu     sync.RWMutex
	tokens []string // All that were ever used, as a reply may quote an earlier one that still lives.
}

func newEditor(target *url.URL, listener string) *editor {
	usual := network.DefaultPort(target)
	port := ":" + cmp.Or(target.Port(), usual)
	host := regexp.QuoteMeta(strings.TrimSuffix(target.Host, port))
	if port == ":"+usual {
		port = "(?:" + port + ")?"
	}
	return &editor{
		host: strings.ToLower(target.Hostname()), listener: listener,
		atTarget: regexp.MustCompile(`(?i)(^|<)(?:` + target.Scheme + `:)?//` + host + port + `([/?#>]|$)`),
	}
}

// hide is told of a token before it is sent.
func (e *editor) hide(token string) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if len(token) >= minTokenSize && !slices.Contains(e.tokens, token) {
		e.tokens = append(e.tokens, slices.Compact([]string{token, url.QueryEscape(token)})...)
	}
}

func (e *editor) hiddenTokens() []string {
	e.mu.RLock()
	defer e.mu.RUnlock()
	return slices.Clone(e.tokens)
}

func (e *editor) edit(header http.Header) {
	e.mu.RLock()
	defer e.mu.RUnlock()
	for name, values := range header {
		lower := strings.ToLower(name)
		for i := range values {
			switch {
			// No other header is pointed at the listener, as a consumer may store it.
			case strings.HasSuffix(lower, "location"), lower == "link", lower == "azure-asyncoperation":
				values[i] = e.atTarget.ReplaceAllString(values[i], "${1}"+e.listener+"${2}")
			case lower == "set-cookie":
				values[i] = e.withoutDomain(values[i])
			}
			for _, token := range e.tokens {
				values[i] = strings.ReplaceAll(values[i], token, "redacted")
			}
		}
	}
}

// withoutDomain drops a Domain that covers the target, for which the consumer's jar would refuse the cookie from the listener.
func (e *editor) withoutDomain(cookie string) string {
	parts := strings.Split(cookie, ";")
	attributes := slices.DeleteFunc(parts[1:], func(attribute string) bool {
		name, domain, _ := strings.Cut(strings.ToLower(attribute), "=")
		return strings.TrimSpace(name) == "domain" && strings.HasSuffix("."+e.host, "."+strings.TrimPrefix(strings.TrimSpace(domain), "."))
	})
	return strings.Join(parts[:1+len(attributes)], ";")
}

// prepare handles the two kinds of final reply that need more than editedReply does.
func (e *editor) prepare(resp *http.Response) error {
	if resp.StatusCode == http.StatusSwitchingProtocols {
		e.edit(resp.Header) // ReverseProxy writes this one straight to the connection.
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
	if w.begun = status >= http.StatusOK; w.begun {
		for _, name := range []string{"Content-Type", "Date"} {
			w.Header()[name] = slices.Clip(w.Header()[name]) // An entry that is nil keeps net/http from adding its own.
		}
	}
	w.ResponseWriter.WriteHeader(status)
}

// finish is called as the handler ends, even by a panic, which is how ReverseProxy passes on a body that broke off.
func (w *editedReply) finish() {
	if w.begun {
		w.editor.edit(w.Header())                 // The trailers are there by now.
		_ = http.NewResponseController(w).Flush() // A panic would lose a status that is still in the buffer.
	}
}
