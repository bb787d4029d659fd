package provider

import (
	"context"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/advice"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

// source is a configured provider, from which every block gets its tokens.
type source struct {
	instance  *settings.Instance
	transport *oauth.Transport
	revoker   *revoker
}

// issued is a token, and what it takes to revoke it.
type issued struct {
	*oauth.Token
	client  *oauth.Client
	outline settings.Outline
}

var notConfigured = []settings.Problem{{Summary: "Provider not configured", Detail: "The CLI asked for a token before it configured the provider."}}

// get asks for one block's token. A token can come with an error: it is then one that min_lifetime refuses.
func (s *source) get(ctx context.Context, block settings.Layer) (*issued, []settings.Problem) {
	if s == nil {
		return nil, notConfigured
	}
	r, problems := s.instance.Resolve(block)
	if len(problems) > 0 {
		return nil, problems
	}
	token := &issued{outline: r.Outline()}
	var err error
	if token.client, err = oauth.NewClient(ctx, s.transport, r.Address, r.Credential); err == nil {
		err = r.CheckMethod(token.client.Method(), s.instance.Options.Headers)
	}
	if err == nil && block[settings.Revoke].Flag {
		err = token.client.CheckRevocation()
	}
	if err == nil {
		token.Token, err = token.client.Token(ctx, r.Request)
	}
	if err != nil {
		return nil, []settings.Problem{advice.Explain(err, token.outline)}
	}
	if block[settings.Revoke].Flag {
		s.revoker.add(ctx, token)
	}
	return token, advice.Lifetime(token.Expiry, token.NegativeExpiry, block[settings.MinLifetime])
}
