// Package oauth speaks the protocol: discovery, client authentication, the client credentials
// grant and revocation. No error or log line from it holds a credential or a token.
package oauth

import (
	"context"
	"maps"
	"net/http"
	"net/url"
	"slices"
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
	c := &Client{transport: transport, credential: credential}
	c.server = server{issuer: address.Issuer, token: typed(address.TokenURL)}
	if address.TokenURL == "" {
		var err error
		if c.server, err = transport.discover(ctx, address.Issuer, c.secrets()); err != nil {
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
		step: step, to: to, secrets: slices.Concat(hidden, c.secrets()),
		prepare: func(ctx context.Context) (*message, error) {
			m := &message{form: maps.Clone(form), header: http.Header{}}
			return m, authenticators[c.credential.Method](ctx, c, m)
		},
	}
}
