package oauth

import (
	"context"
	"errors"
	"net/url"
	"slices"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/network"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/redact"
)

// ErrNoRevocationEndpoint means that neither the address nor discovery names one.
var ErrNoRevocationEndpoint = errors.New("no revocation endpoint is known")

// TokenKind tells the tokens of one reply apart. Its values are the hints of RFC 7009.
type TokenKind string

// These are the kinds that can be revoked.
const (
	AccessToken  TokenKind = "access_token"
	RefreshToken TokenKind = "refresh_token"
)

// CheckRevocation returns an error unless Revoke has an endpoint that it may send to. It makes no request.
func (c *Client) CheckRevocation() error {
	if c.server.revocation.url == "" {
		return ErrNoRevocationEndpoint
	}
	secrets := c.sender.withHeaders(redact.Secrets{c.credential.Secret})
	return c.sender.check(StepRevocation, c.server.revocation, secrets)
}

// revocable returns the token of a kind. It is "" if there is none, if it has expired, or if it must be left alone.
func (t *Token) revocable(kind TokenKind) string {
	switch {
	case t.Spared != NotSpared:
		return ""
	case kind == AccessToken && !t.Expiry.longPast():
		return t.Access
	case kind == RefreshToken && !t.keepRefresh:
		return t.Refresh
	}
	return ""
}

// Revoke revokes one of a reply's tokens (RFC 7009), if there is one to revoke.
// A client that is refused gets one more try, if it has another way to authenticate.
func (c *Client) Revoke(ctx context.Context, token *Token, kind TokenKind) error {
	value := token.revocable(kind)
	if value == "" {
		return nil
	}
	form := url.Values{"token": {value}, "token_type_hint": {string(kind)}}
	usual, fallback := c.waysToRevoke(token)

	err := usual.sendRevocation(ctx, form, token)
	first, failed := failureAt(StepRevocation, err)
	if !failed || !first.refusesClient() || fallback == nil {
		return err
	}
	err = fallback.sendRevocation(ctx, form, token)
	if second, failed := errors.AsType[*Error](err); failed {
		second.mention("earlier", first)
	}
	return err
}

// waysToRevoke returns the client as it first authenticates for a revocation, and as it does next. The latter may be nil.
func (c *Client) waysToRevoke(token *Token) (usual, fallback *Client) {
	asForToken := c.using(token.method)

	// Glewlwyd wants the method that got the token, whatever discovery lists.
	if listed := secretMethod(token.method, c.server.revocationMethods); c.mayChoose && listed != token.method {
		return c.using(listed), asForToken
	}

	// Okta wants the endpoint that is called as an assertion's audience. Another origin gets no assertion made out to it.
	endpoint := c.server.revocation.url
	choosesAudience := slices.Contains(AudienceMethods, token.method)
	sameOrigin := network.Origin(endpoint) == network.Origin(c.server.token.url)
	if choosesAudience && sameOrigin && c.assertionAudience() != endpoint {
		fallback = c.using(token.method)
		fallback.credential.AssertionAudience = endpoint
	}
	return asForToken, fallback
}

func (c *Client) sendRevocation(ctx context.Context, form url.Values, token *Token) error {
	call := c.post(StepRevocation, c.server.revocation, form, Grant{}, token.secrets)
	call.prover = token.prover
	call.accept = acceptRevocation
	_, err := call.do(WithRetriesUntil(ctx, nil)) // A token must be revoked after an interrupt too.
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
