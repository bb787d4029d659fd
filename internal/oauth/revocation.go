package oauth

import (
	"context"
	"errors"
	"net/url"
	"slices"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/network"
)

// ErrNoRevocationEndpoint means that neither the address nor discovery names one.
var ErrNoRevocationEndpoint = errors.New("no revocation endpoint is known")

// CheckRevocation tells, without a request, whether Revoke has somewhere to go.
func (c *Client) CheckRevocation() error {
	if c.server.revocation.url == "" {
		return ErrNoRevocationEndpoint
	}
	return c.sender.check(StepRevocation, c.server.revocation, c.sender.withHeaders(c.secrets()))
}

// Revoke revokes the access token and any refresh token (RFC 7009). It returns an error for each that failed.
func (c *Client) Revoke(ctx context.Context, token *Token) []error {
	var failures []error
	for _, target := range []struct {
		hint, value string
		spared      bool
	}{{"access_token", token.Access, token.Expiry.longPast()}, {"refresh_token", token.Refresh, token.keepRefresh}} {
		if target.value == "" || target.spared {
			continue
		}
		if err := c.revokeOne(ctx, url.Values{"token": {target.value}, "token_type_hint": {target.hint}}, token); err != nil {
			failures = append(failures, err)
		}
	}
	return failures
}

// revokeOne gives a client that is refused one more try, if it has another way to authenticate. Glewlwyd wants the
// method that got the token, whatever discovery lists. Okta wants the endpoint that is called as an assertion's audience.
func (c *Client) revokeOne(ctx context.Context, form url.Values, token *Token) error {
	send := func(as Client) error {
		call := as.post(StepRevocation, c.server.revocation, form, Grant{}, token.secrets)
		call.prover = token.prover
		call.accept = acceptRevocation
		return call.do(ctx, c.sender)
	}
	usual, other := *c, *c
	if c.mayChoose {
		usual.credential.Method = secretMethod(c.Method(), c.server.revocationMethods)
	}
	if here := c.server.revocation.url; slices.Contains(AudienceMethods, c.Method()) && network.Origin(here) == network.Origin(c.server.token.url) {
		other.credential.AssertionAudience = here
	}

	err := send(usual)
	first := clientRefusal(err)
	if first == nil || other.Method() == usual.Method() && other.assertionAudience() == usual.assertionAudience() {
		return err
	}
	err = send(other)
	if second, failed := errors.AsType[*Error](err); failed {
		second.mention("earlier", first)
	}
	return err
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
