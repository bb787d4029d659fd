package provider

import (
	"context"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/advice"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

// source is a configured provider, from which every block gets its tokens.
type source struct {
	instance  *settings.Instance
	transport *oauth.Transport
	leases    *leases
}

// issued is a token that a block holds until it releases the lease.
type issued struct {
	*oauth.Token
	lease   *lease
	atRealm bool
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
	outline, revoke := r.Outline(), block[settings.Revoke].Flag
	client, err := oauth.NewClient(ctx, s.transport, r.Address, r.Credential)
	if err == nil {
		err = r.CheckMethod(client.Method(), s.instance.Options.Headers)
	}
	if err == nil && revoke {
		err = client.CheckRevocation()
	}

	for again := false; err == nil; again = true {
		asked, token := time.Now(), &issued{atRealm: outline.AtRealm()}
		if token.Token, err = client.Token(ctx, r.Request); err != nil {
			break
		}
		var due *revocation
		if revoke {
			due = &revocation{token.Token, client, outline, context.WithoutCancel(ctx)}
		}
		var revoked time.Time
		if token.lease, revoked = s.leases.hold(token.Token, due); again || revoked.Before(asked) {
			return token, advice.Lifetime(token.Token, outline)
		}
		// The server handed out a token that another block was just revoking.
		defer release(ctx, token.lease)
	}
	return nil, []settings.Problem{advice.Explain(err, outline)}
}
