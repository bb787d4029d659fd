// Package oauth speaks the protocol: discovery, client authentication, the client credentials
// grant and revocation. No error or log line from it holds a credential or a token.
package oauth

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"
)

// Client is one registered client at one server.
type Client struct {
	transport  *Transport
	server     server
	credential Credential
}

// server is where a client's requests go.
type server struct {
	issuer            string
	token, revocation endpoint
	authMethods       []string
}

// NewClient finds the server's endpoints, by discovery if need be, and settles the method.
func NewClient(ctx context.Context, transport *Transport, address Address, credential Credential) (*Client, error) {
	c := &Client{transport: transport, credential: credential, server: server{issuer: address.Issuer, token: typed(address.TokenURL)}}
	if address.TokenURL == "" {
		var err error
		if c.server, err = discover(ctx, transport, address.Issuer, c.secrets()); err != nil {
			return nil, err
		}
	}
	if address.RevocationURL != "" {
		c.server.revocation = typed(address.RevocationURL)
	}
	if credential.Method == "" {
		c.credential.Method = secretMethod(c.server.authMethods)
	}
	return c, nil
}

// Method is how the client authenticates.
func (c *Client) Method() Method { return c.credential.Method }

func (c *Client) secrets() secrets { return secrets{c.credential.Secret} }

// post describes an authenticated form request. Each attempt gets its own proof, as an assertion is good for one use.
func (c *Client) post(step Step, to endpoint, form url.Values, hidden secrets) call {
	return call{
		step: step, method: c.credential.Method, to: to, secrets: slices.Concat(hidden, c.secrets()),
		prepare: func(ctx context.Context) (*message, error) {
			m := &message{form: maps.Clone(form), header: http.Header{}}
			return m, authenticators[c.credential.Method](ctx, c, m)
		},
	}
}

func (c *Client) assertionAudience() string {
	return cmp.Or(c.credential.AssertionAudience, c.server.issuer, c.server.token.url)
}

// Token gets a new token. Nothing is cached, as the client's roles may have changed a moment ago.
func (c *Client) Token(ctx context.Context, request Request) (*Token, error) {
	form := url.Values{}
	var hidden secrets
	for name, value := range request.Parameters {
		form.Set(name, value)
		hidden = hidden.withValues(value)
	}
	form.Set("grant_type", "client_credentials")
	setIfGiven(form, "scope", strings.Join(request.Scopes, " "))
	setIfGiven(form, "audience", request.Audience)
	for _, resource := range request.Resources {
		form.Add("resource", resource)
	}

	var token *Token
	call := c.post(StepToken, c.server.token, form, hidden)
	call.accept = func(r *reply) (err error) {
		token, err = readToken(r, request.Scopes)
		return err
	}
	if err := call.do(ctx, c.transport); err != nil {
		return nil, err
	}
	return token, nil
}

// ErrNoRevocationEndpoint means that neither the address nor discovery names one.
var ErrNoRevocationEndpoint = errors.New("no revocation endpoint is known")

// CheckRevocation tells, without a request, whether Revoke has somewhere to go.
func (c *Client) CheckRevocation() error {
	if c.server.revocation.url == "" {
		return ErrNoRevocationEndpoint
	}
	return c.transport.check(StepRevocation, c.server.revocation, c.transport.withHeaders(c.secrets()))
}

// Revoke revokes the access token, unless it is well past its expiry, and any refresh token (RFC 7009). It returns an error for each that failed.
func (c *Client) Revoke(ctx context.Context, token *Token) []error {
	var failures []error
	for _, target := range []struct{ hint, value string }{{"access_token", token.Access}, {"refresh_token", token.Refresh}} {
		if target.value == "" || target.hint == "access_token" && token.ExpiredBy(time.Now().Add(-ClockTolerance)) {
			continue
		}
		form := url.Values{"token": {target.value}, "token_type_hint": {target.hint}}
		call := c.post(StepRevocation, c.server.revocation, form, secrets{token.Access, token.Refresh, token.ID})
		call.accept = acceptRevocation
		if err := call.do(ctx, c.transport); err != nil {
			failures = append(failures, err)
		}
	}
	return failures
}
