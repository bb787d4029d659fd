package oauth

import (
	"context"
	"errors"
	"net/url"
)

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
	method := c.credential.Method
	if c.mayChoose {
		method = secretMethod(method, c.server.revocationMethods)
	}
	var failures []error
	for _, target := range []struct{ hint, value string }{{"access_token", token.Access}, {"refresh_token", token.Refresh}} {
		if target.value == "" || target.hint == "access_token" && token.Expiry.longPast() {
			continue
		}
		form := url.Values{"token": {target.value}, "token_type_hint": {target.hint}}
		call := c.post(StepRevocation, method, c.server.revocation, form, Grant{}, token.hidden)
		call.accept = acceptRevocation
		if err := call.do(ctx, c.transport); err != nil {
			failures = append(failures, err)
		}
	}
	return failures
}

func acceptRevocation(r *reply) error {
	switch {
	case r.title != "": // A login page or a proxy's, so the server never saw the request.
		return errors.New("the reply is a web page")
	case r.isError() && r.fields["error"] != "invalid_token": // Keycloak's word for a token that is dead already.
		return errors.New("the reply is an error")
	}
	return nil
}
