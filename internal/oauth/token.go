package oauth

import (
	"errors"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/redact"
)

// maxLifetime is the limit of the plausible. Beyond it, expires_in is a timestamp or stands for "never".
const maxLifetime = 10 * 366 * 24 * time.Hour

// ReservedFields are the form fields that Request.Parameters must not name.
var ReservedFields = []string{
	"grant_type", "scope", "audience", "resource", "client_id", "client_secret", "client_assertion", "client_assertion_type",
}

// Request says what a token is wanted for.
type Request struct {
	Grant             Grant // Nil for client credentials.
	Scopes, Resources []string
	Audience          string
	Parameters        map[string]string
}

// Token is a server's grant.
type Token struct {
	Access, Refresh, ID string
	Type                string
	Scopes              []string
	Claims              map[string]any // Not verified. Nil for an opaque token.
	Expiry              *Expiry        // Nil when nothing tells.
	NegativeExpiry      bool           // The reply's expires_in was below zero, and was ignored.
	Other               map[string]any // The rest of the reply.

	hidden redact.Secrets // All that went to and from the server for it, which a reply to its revocation may quote.
}

// Expiry says how long a token lives.
type Expiry struct {
	In time.Duration // Whole seconds; 0 for a token that arrived expired.
	At time.Time
}

// PassedBy is false for nil, and for a token that arrived expired, as one of the two clocks is then wrong.
func (e *Expiry) PassedBy(when time.Time) bool { return e != nil && e.In > 0 && when.After(e.At) }

// Timestamp is At in RFC 3339.
func (e Expiry) Timestamp() string { return e.At.UTC().Format(time.RFC3339) }

func setIfGiven(form url.Values, name, value string) {
	if value != "" {
		form.Set(name, value)
	}
}

func readToken(r *reply, requested []string) (*Token, error) {
	access, err := r.require("access_token")
	if err != nil {
		return nil, err
	}
	if strings.ContainsFunc(access, unicode.IsControl) {
		return nil, errors.New("the access_token has control characters, so no header could carry it")
	}

	token := &Token{
		Access:  access,
		Refresh: text(r.fields["refresh_token"]),
		ID:      text(r.fields["id_token"]),
		Type:    strings.TrimSpace(text(r.fields["token_type"])),
		Scopes:  grantedScopes(words(r.fields["scope"]), requested),
		Claims:  claimsOf(access),
	}
	if token.Type == "" || strings.HasPrefix(strings.ToLower(token.Type), "bearer") { // Apigee says "BearerToken".
		token.Type = "Bearer"
	}
	token.Expiry = expiryOf(r, token.Claims)
	token.NegativeExpiry = number(r.fields["expires_in"]) < 0
	token.Other = maps.Clone(r.fields)
	for _, name := range []string{"access_token", "refresh_token", "id_token", "token_type", "expires_in", "scope"} {
		delete(token.Other, name)
	}
	return token, nil
}

// grantedScopes also splits at commas, as GitHub writes them, except in a scope that was asked for with one.
func grantedScopes(inReply, requested []string) []string {
	if inReply == nil {
		return requested
	}
	var granted []string
	for _, word := range inReply {
		if slices.Contains(requested, word) {
			granted = append(granted, word)
		} else {
			granted = append(granted, strings.Fields(strings.ReplaceAll(word, ",", " "))...)
		}
	}
	return granted
}

func expiryOf(r *reply, claims map[string]any) *Expiry {
	if seconds := number(r.fields["expires_in"]); seconds >= 1 && seconds <= maxLifetime.Seconds() {
		in := time.Duration(seconds) * time.Second
		// Counting from the request errs on the early side. Round leaves the wall clock alone, which runs while a machine sleeps.
		return &Expiry{In: in, At: r.sent.Add(in).Round(0)}
	}
	now := time.Now().Truncate(time.Second)
	for _, value := range []any{r.fields["expires_on"], claims["exp"]} {
		at, err := time.Parse(time.RFC3339, text(value))
		if seconds := number(value); err != nil && seconds > 0 && seconds < 1<<40 {
			at = time.Unix(int64(seconds), 0)
		}
		if in := at.Sub(now); in.Abs() <= maxLifetime {
			return &Expiry{In: max(in.Truncate(time.Second), 0), At: at.Truncate(time.Second)}
		}
	}
	return nil
}

// number is 0 for what is not one.
func number(value any) float64 {
	n, err := strconv.ParseFloat(strings.TrimSpace(text(value)), 64)
	if err != nil {
		return 0
	}
	return n
}
