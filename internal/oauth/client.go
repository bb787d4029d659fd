// Package oauth speaks the protocol. A Client is a Credential at one server, whose endpoints are given or discovered.
// It asks for a Token on a Grant, and revokes it. Every request is a call, which makes its message anew for each
// attempt, reads the reply leniently, and fails with an Error that has a Kind and, for a refusal, a Reason.
// No error or log line from it holds a credential or a token.
package oauth

import (
	"cmp"
	"context"
	"maps"
	"net/http"
	"net/url"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/redact"
)

// Client is one registered client at one server. No method changes it.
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
	found, err := findServer(ctx, sender, address, redact.Secrets{credential.Secret})
	if err != nil {
		return nil, err
	}
	c := &Client{sender: sender, server: found, credential: credential}
	if credential.Method == "" {
		c.credential.Method = secretMethod(SecretPost, found.authMethods)
		c.mayChoose = address.TokenURL == "" && sender.options.Headers.Get("Authorization") == ""
	}
	return c, nil
}

func findServer(ctx context.Context, sender *Sender, address Address, secrets redact.Secrets) (server, error) {
	found := server{issuer: address.Issuer, token: configuredEndpoint(address.TokenURL)}
	if address.TokenURL == "" {
		discovered, err := discover(ctx, sender, address.Issuer, secrets)
		if err != nil {
			return server{}, err
		}
		found = discovered
	}
	if address.RevocationURL != "" {
		found.revocation = configuredEndpoint(address.RevocationURL)
	}
	return found, nil
}

// Method is how the client authenticates in its next token request.
func (c *Client) Method() Method {
	if c.mayChoose && c.sender.needsBasic(c.key()) {
		return SecretBasic
	}
	return c.credential.Method
}

// AtKeycloak reports whether the token endpoint is that of a Keycloak realm.
func (c *Client) AtKeycloak() bool { return isKeycloak(c.server.token.url) }

func (c *Client) key() clientKey {
	return clientKey{tokenURL: c.server.token.url, clientID: c.credential.ClientID}
}

// using returns a copy of the client that authenticates by one method only.
func (c *Client) using(method Method) *Client {
	fixed := *c
	fixed.credential.Method = method
	fixed.mayChoose = false
	return &fixed
}

func (c *Client) assertionAudience() string {
	return cmp.Or(c.credential.AssertionAudience, c.server.issuer, c.server.token.url)
}

// post describes an authenticated form request. Its message is made anew for each attempt, as an assertion is good for one use.
func (c *Client) post(step Step, to endpoint, form url.Values, grant Grant, secrets redact.Secrets) *call {
	return &call{
		sender:   c.sender,
		step:     step,
		method:   c.credential.Method,
		to:       to,
		asked:    form,
		clientID: c.credential.ClientID,
		grant:    grant,
		secrets:  append(redact.Secrets{c.credential.Secret}, secrets...),
		prepare:  func(ctx context.Context) (*message, error) { return c.newMessage(ctx, form, grant) },
	}
}

// newMessage joins the form, the grant and the client's proof of who it is.
func (c *Client) newMessage(ctx context.Context, form url.Values, grant Grant) (*message, error) {
	m := &message{form: maps.Clone(form), header: http.Header{}}
	maps.Copy(m.form, grant.fields)
	if grant.secret != nil {
		if err := m.setSecret(ctx, c, grant.secretField, grant.secret); err != nil {
			return nil, err
		}
	}
	authenticate := authenticators[c.credential.Method]
	if err := authenticate(ctx, c, m); err != nil {
		return nil, err
	}
	return m, nil
}
