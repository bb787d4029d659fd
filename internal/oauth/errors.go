package oauth

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/redact"
)

// Step names the request that failed.
type Step string

// The requests that this package makes.
const (
	StepDiscovery  Step = "discovery"
	StepToken      Step = "token"
	StepRevocation Step = "revocation"
	StepRunner     Step = "GitHub Actions ID token"
	StepAPI        Step = "API"
)

// Kind sorts failures by their remedy.
type Kind int

// The kinds of failure.
const (
	Unreachable          Kind = iota // No connection, or a broken one.
	Refused                          // The server answered with an error.
	Unusable                         // The reply is not what was asked for.
	OtherFields                      // It has fields, but not the one asked for.
	Redirected                       // The reply points elsewhere.
	LongWait                         // Retry-After is over the limit.
	TimedOut                         // The attempt took too long.
	Interrupted                      // The context was cancelled.
	OutOfTime                        // The context's deadline passed.
	ProxyRefused                     // The proxy would not open a tunnel.
	UntrustedCertificate             // No known root signed the server's certificate.
	InvalidCertificate               // It has expired, or is for another name.
	TLSFailed                        // For another cause than the server's certificate.
	NotTLS                           // The server speaks plain http on this port.
	PlainHTTP                        // The endpoint is not https.
	BadEndpoint                      // A server named a malformed endpoint.
	WrongIssuer                      // The discovery document is another issuer's.
)

// Error is a failed request. Every text in it is safe to show.
type Error struct {
	Step      Step
	Kind      Kind
	Reason    Reason // Of a refusal.
	Method    Method // How the client authenticated, if it did.
	AlsoTried Method // After Method was refused.
	Endpoint  string
	Attempts  int
	Cause     string // In our words, or the network's.

	Status                     int // 0 without a reply.
	Code, Description, TraceID string
	Title                      string        // Of a web page.
	ClockGap                   time.Duration // How far the server's clock is ahead.

	passing    bool // Worth another attempt.
	retryAfter time.Duration
	location   *url.URL // Of a redirect, not scrubbed.
}

func (e *Error) Error() string {
	return fmt.Sprintf("%s request to %s: %s", e.Step, e.Endpoint, e.Summary())
}

// MayPass reports whether err is a failure that a later attempt might not meet.
func MayPass(err error) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && (e.passing || e.Kind == OutOfTime || e.Kind == Interrupted)
}

// Summary is the failure in one line.
func (e *Error) Summary() string {
	var parts []string
	for _, part := range []string{e.StatusLine(), e.Code, e.Description, e.Title, e.Cause} {
		if part != "" {
			parts = append(parts, part)
		}
	}
	return strings.Join(parts, ": ")
}

// StatusLine uses the standard phrase, since the server's own could hold anything.
func (e *Error) StatusLine() string {
	if e.Status == 0 {
		return ""
	}
	return strings.TrimSpace(fmt.Sprintf("%d %s", e.Status, http.StatusText(e.Status)))
}

// cutOff marks a failure whose context ended before its attempts did.
func (e *Error) cutOff(ctx context.Context) *Error {
	if e.Kind == TimedOut {
		e.Cause = "no complete reply came" // It was not the attempt's own time that ran out.
	}
	if e.Kind = Interrupted; errors.Is(ctx.Err(), context.DeadlineExceeded) {
		e.Kind = OutOfTime
	}
	return e
}

// replyFailure reports what a server said in refusing.
func replyFailure(r *reply, c *call) *Error {
	hidden := c.secrets.WithValues(tokensIn(r.fields)...)
	code, description, traceID := r.complaint()
	e := &Error{
		Kind: Refused, Reason: reasonOf(c.step, r, code, description, c.asked), Status: r.status, ClockGap: time.Until(r.date()),
		Code: scrubCode(code, hidden), Description: hidden.Scrub(description),
		TraceID: hidden.Scrub(traceID), Title: hidden.Scrub(r.title),
		passing: passingStatus(r.status), retryAfter: r.retryAfter(),
	}
	if target, err := url.Parse(r.header.Get("Location")); err == nil && r.status/100 == 3 && *target != (url.URL{}) {
		target.User, target.Fragment = nil, ""
		e.Kind, e.location = Redirected, target
		e.Cause = "not following the redirect to " + endpoint{url: target.String()}.show(hidden)
	}
	return e
}

// standardCodes tell nothing about a secret, even one that happens to contain "client".
var standardCodes = []string{
	"invalid_request", "invalid_client", "invalid_grant", "invalid_scope", "invalid_target", "invalid_token",
	"unauthorized_client", "unsupported_grant_type", "unsupported_token_type", "access_denied",
	"server_error", "temporarily_unavailable",
}

func scrubCode(code string, hidden redact.Secrets) string {
	if slices.Contains(standardCodes, code) {
		return code
	}
	return hidden.Scrub(code)
}

var secretField = regexp.MustCompile(`(?i)(token|secret|assertion|password)$`)

// tokensIn finds the tokens in a reply, which its own error text may repeat.
func tokensIn(value any) []string {
	var tokens []string
	switch value := value.(type) {
	case []any:
		for _, item := range value {
			tokens = append(tokens, tokensIn(item)...)
		}
	case map[string]any:
		for name, item := range value {
			if token := text(item); token != "" && secretField.MatchString(name) {
				tokens = append(tokens, token)
			}
			tokens = append(tokens, tokensIn(item)...)
		}
	}
	return tokens
}

// proxyError is a proxy's status in answer to CONNECT.
type proxyError int

func (e proxyError) Error() string {
	return fmt.Sprintf("the proxy answered %d %s", int(e), http.StatusText(int(e)))
}

// handshakeError is a connection that broke during the TLS handshake.
type handshakeError struct{ error }

func (e handshakeError) Unwrap() error { return e.error }

// net/http quotes the bytes of a malformed reply, and those could be a token.
var quotedText = regexp.MustCompile(`(?s)(malformed[\w -]*|invalid[\w -]*chunk[\w -]*):.*|:? *".*`)

// networkFailure sorts an error from net/http. r is nil unless a reply had begun.
func networkFailure(err error, r *reply, hidden redact.Secrets) *Error {
	e := &Error{Cause: hidden.Scrub(quotedText.ReplaceAllString(err.Error(), "$1"))}
	if r != nil {
		e.Status, e.Cause = r.status, "the reply broke off: "+e.Cause
	}

	proxy, fromProxy := errors.AsType[proxyError](err)
	dns, _ := errors.AsType[*net.DNSError](err)
	netErr, _ := errors.AsType[net.Error](err)
	switch {
	case fromProxy:
		e.Kind, e.passing = ProxyRefused, passingStatus(int(proxy))
	case is[x509.HostnameError](err), is[x509.CertificateInvalidError](err):
		e.Kind = InvalidCertificate
	case is[*tls.CertificateVerificationError](err):
		e.Kind = UntrustedCertificate
	case is[tls.RecordHeaderError](err):
		e.Kind = NotTLS
	case netErr != nil && netErr.Timeout():
		e.Kind, e.passing = TimedOut, true
	case strings.Contains(err.Error(), "tls: "): // crypto/tls exports no type for its alerts and its own refusals.
		e.Kind = TLSFailed
	case is[handshakeError](err): // Some servers hang up for want of a cipher suite, and some for a moment's trouble.
		e.Kind, e.passing = TLSFailed, true
	default:
		e.passing = dns == nil || !dns.IsNotFound
	}
	return e
}

func is[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}
