package oauth

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/dpop"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/network"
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
)

// Kind sorts failures by their remedy.
type Kind int

// The kinds of failure.
const (
	NoReply     Kind = iota // No whole reply came. Error.Network says why.
	Refused                 // The server answered with an error.
	Unusable                // The reply is not what was asked for.
	OtherFields             // It has fields, but not the one asked for.
	Redirected              // The reply points elsewhere.
	LongWait                // Retry-After is over the limit.
	Interrupted             // The context was cancelled.
	OutOfTime               // The context's deadline passed.
	PlainHTTP               // The endpoint is not https.
	BadEndpoint             // A server named a malformed endpoint.
	WrongIssuer             // The discovery document is another issuer's.
)

// Error is a failed request. Every text in it is safe to show.
type Error struct {
	Step      Step
	Kind      Kind
	Network   network.Kind // For NoReply.
	Reason    Reason       // Of a refusal.
	Method    Method       // How the client authenticated, if it did.
	AlsoTried Method       // After Method was refused.
	Endpoint  string
	Attempts  int
	Others    []string // A line for each other try that failed differently.
	Cause     string   // In our words, or the network's.

	Status                     int // 0 without a reply.
	Code, Description, TraceID string
	Title                      string        // Of a web page.
	ClockGap                   time.Duration // How far the server's clock is ahead.

	retryable  bool // Worth another attempt.
	freeRetry  freeRetry
	retryAfter time.Duration
	location   *url.URL // Of a redirect, not scrubbed.
}

func (e *Error) Error() string {
	return fmt.Sprintf("%s request to %s: %s", e.Step, e.Endpoint, e.Summary())
}

// Retryable reports whether err is a failure that a later attempt might not meet.
func Retryable(err error) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && (e.retryable || e.Kind == OutOfTime || e.Kind == Interrupted)
}

// RetryAfter is the wait that a 429 or a 503 asked for, if err is one. Otherwise it is 0.
func RetryAfter(err error) time.Duration {
	e, ok := errors.AsType[*Error](err)
	if !ok {
		return 0
	}
	if e.Status != http.StatusTooManyRequests && e.Status != http.StatusServiceUnavailable {
		return 0
	}
	return e.retryAfter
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

// differs goes by what the server or the network said, and not by details such as a port.
func (e *Error) differs(other *Error) bool {
	return e.Status != other.Status || e.Code != other.Code || e.Description != other.Description || e.Network != other.Network
}

// mention adds the first of the other tries that failed differently, as either failure alone can mislead.
func (e *Error) mention(which string, others ...*Error) {
	if i := slices.IndexFunc(others, e.differs); i >= 0 {
		e.Others = append(e.Others, which+": "+others[i].Summary())
	}
}

// cutOff marks a failure whose context ended before its attempts did.
func (e *Error) cutOff(ctx context.Context) *Error {
	if e.Network == network.TimedOut {
		e.Cause = "no complete reply came" // It was not the attempt's own time that ran out.
	}
	if e.Kind = Interrupted; errors.Is(context.Cause(ctx), context.DeadlineExceeded) {
		e.Kind = OutOfTime
	}
	return e
}

// networkFailure reports an error from net/http. r is nil unless a reply had begun.
func networkFailure(err error, r *reply, secrets redact.Secrets) *Error {
	cause := network.Describe(err, secrets)
	e := &Error{Kind: NoReply, Network: cause.Kind, Cause: cause.Cause, retryable: cause.Retryable}
	if r != nil {
		e.Status, e.Cause = r.status, "the reply broke off: "+e.Cause
	}
	return e
}

// replyFailure reports what a server said in refusing.
func replyFailure(r *reply, c *call) *Error {
	secrets := c.secrets.WithValues(tokensIn(r.fields)...)
	code, description, traceID := r.errorFields()
	e := &Error{
		Kind: Refused, Reason: c.reasonOf(r, code, description), Status: r.status, ClockGap: time.Until(r.date()),
		Code: scrubCode(code, secrets), Description: secrets.Scrub(description),
		TraceID: secrets.Scrub(traceID), Title: secrets.Scrub(r.title),
		retryable: network.RetryableStatus(r.status), retryAfter: r.retryAfter(),
	}
	if c.prover != nil && code == dpop.NonceError {
		e.freeRetry = newNonce
	}
	if target, err := url.Parse(r.header.Get("Location")); err == nil && r.status/100 == 3 && *target != (url.URL{}) {
		target.User, target.Fragment = nil, ""
		e.Kind, e.location = Redirected, target
		e.Cause = "not following the redirect to " + endpoint{url: target.String()}.show(secrets)
	}
	return e
}

// standardCodes tell nothing about a secret, even one that happens to contain "client".
var standardCodes = []string{
	"invalid_request", "invalid_client", "invalid_grant", "invalid_scope", "invalid_target", "invalid_token",
	"unauthorized_client", "unsupported_grant_type", "unsupported_token_type", "access_denied",
	"server_error", "temporarily_unavailable", "invalid_dpop_proof", dpop.NonceError,
}

func scrubCode(code string, secrets redact.Secrets) string {
	if slices.Contains(standardCodes, code) {
		return code
	}
	return secrets.Scrub(code)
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
