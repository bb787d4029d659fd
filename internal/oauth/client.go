// Package oauth speaks the protocol. A Client is a Credential at one server, whose endpoints are given or discovered.
// It asks for a Token on a Grant, and revokes it. Every request is a call, which makes its message anew for each
// attempt, reads the reply leniently, and fails with an Error that has a Kind and, for a refusal, a Reason.
// No error or log line from it holds a credential or a token.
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

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/redact"
)

// Client is one registered client at one server.
type Client struct {
	sender     *Sender
	server     server
	credential Credential
	// mayChoose lets the client pick between post and Basic for its secret. That takes an address with discovery,
	// no named method, and no Authorization header among the user's own.
	mayChoose bool
}

// server is where a client's requests go.
type server struct {
	issuer                         string
	token, revocation              endpoint
	authMethods, revocationMethods []string
}

// NewClient finds the server's endpoints, by discovery if need be, and settles the method.
func NewClient(ctx context.Context, sender *Sender, address Address, credential Credential) (*Client, error) {
	c := &Client{sender: sender, credential: credential, server: server{issuer: address.Issuer, token: configuredEndpoint(address.TokenURL)}}
	if address.TokenURL == "" {
		var err error
		if c.server, err = discover(ctx, sender, address.Issuer, c.secrets()); err != nil {
			return nil, err
		}
	}
	if address.RevocationURL != "" {
		c.server.revocation = configuredEndpoint(address.RevocationURL)
	}
	if credential.Method == "" {
		c.mayChoose = address.TokenURL == "" && sender.options.Headers.Get("Authorization") == ""
		c.credential.Method = secretMethod(SecretPost, c.server.authMethods)
		if _, ok := sender.wantBasic.Load(c.identity()); ok && c.mayChoose {
			c.credential.Method = SecretBasic
		}
	}
	return c, nil
}

// Method is how the client authenticates.
func (c *Client) Method() Method { return c.credential.Method }

// AtKeycloak reports whether the token endpoint is that of a Keycloak realm.
func (c *Client) AtKeycloak() bool { return isKeycloak(c.server.token.url) }

func (c *Client) identity() [2]string { return [2]string{c.server.token.url, c.credential.ClientID} }

func (c *Client) secrets() redact.Secrets { return redact.Secrets{c.credential.Secret} }

// post describes an authenticated form request. Its message is made anew for each attempt, as an assertion is good for one use.
func (c *Client) post(step Step, to endpoint, form url.Values, grant Grant, secrets redact.Secrets) call {
	return call{
		step: step, method: c.Method(), to: to, asked: form, secrets: slices.Concat(secrets, c.secrets()),
		prepare: func(ctx context.Context) (*message, error) {
			m := &message{form: maps.Clone(form), header: http.Header{}}
			maps.Copy(m.form, grant.fields)
			if grant.secret != nil {
				if err := m.setSecret(ctx, c, grant.secretField, grant.secret); err != nil {
					return nil, err
				}
			}
			return m, authenticators[c.Method()](ctx, c, m)
		},
	}
}

func (c *Client) assertionAudience() string {
	return cmp.Or(c.credential.AssertionAudience, c.server.issuer, c.server.token.url)
}

// Token gets a new token. Nothing is cached, as the client's roles may have changed a moment ago.
// Discovery lists a server's methods and not the client's own, so a secret that is refused in the form is tried by Basic.
func (c *Client) Token(ctx context.Context, request Request) (*Token, error) {
	token, err := c.ask(ctx, request)
	offered := len(c.server.authMethods) == 0 || slices.Contains(c.server.authMethods, string(SecretBasic))
	first := clientRefusal(err)
	if first == nil || !c.mayChoose || c.credential.Method != SecretPost || !offered {
		return token, err
	}

	c.credential.Method = SecretBasic
	token, err = c.ask(ctx, request)
	second, failed := errors.AsType[*Error](err)
	switch {
	case failed && (clientRefusal(err) != nil || !slices.Contains(afterAuthentication, second.Reason)):
		first.AlsoTried = SecretBasic
		first.mention("by "+string(SecretBasic), second)
		return nil, first
	case failed:
		second.mention("by "+string(SecretPost), first)
	case err != nil:
		return nil, err // No request was made.
	}
	c.sender.wantBasic.Store(c.identity(), true)
	return token, err
}

// afterAuthentication are the reasons that a server gives only to a client that it has accepted.
var afterAuthentication = []Reason{BadScope, BadAudience, BadResource, BadTarget, BadParameter, BadTokenType, BadGrant, GrantNotAllowed}

// clientRefusal returns err if it says that the client did not authenticate: invalid_client, a 401 or a bare 403.
// It is nil where the reply blames the grant, so that a refused password is not sent again by another method.
func clientRefusal(err error) *Error {
	e, ok := errors.AsType[*Error](err)
	if !ok || e.Kind != Refused || e.Step == StepRunner || e.Reason == BadGrant || e.Reason == BadProof {
		return nil
	}
	bare403 := e.Status == http.StatusForbidden && e.Reason == Denied && !slices.Contains(standardCodes, e.Code)
	if e.Code == "invalid_client" || e.Status == http.StatusUnauthorized || bare403 {
		return e
	}
	return nil
}

func (c *Client) ask(ctx context.Context, request Request) (*Token, error) {
	form := url.Values{}
	var secrets redact.Secrets
	for name, value := range request.Parameters {
		form.Set(name, value)
		secrets = secrets.WithValues(value)
	}
	form.Del(GrantTypeField) // The grant has it.
	if request.Grant.fields == nil {
		request.Grant = PlainGrant(GrantClientCredentials)
	}
	setIfGiven(form, "scope", strings.Join(request.Scopes, " "))
	setIfGiven(form, "audience", request.Audience)
	for _, resource := range request.Resources {
		form.Add("resource", resource)
	}

	var token *Token
	call := c.post(StepToken, c.server.token, form, request.Grant, secrets)
	call.prover = request.Prover
	// A vendor's own grant can be a login too, and then has the user among its parameters.
	if request.Grant.is(GrantPassword) || request.Parameters[GrantTypeField] != "" && form.Has("password") {
		call.login = c.sender.loginOf(c.server.token.url, cmp.Or(request.Grant.fields.Get("username"), form.Get("username")))
	}
	call.accept = func(r *reply) (err error) {
		token, err = readToken(r, request)
		return err
	}
	if err := call.do(ctx, c.sender); err != nil {
		return nil, err
	}
	token.secrets = append(call.secrets, token.Access, token.Refresh, token.ID)
	c.spare(token, request, call.sent)
	token.logClaims(ctx, c.sender.options.Debug)
	return token, nil
}
