// Package tokens looks after a token's life. A Broker gets a token for a block, and with it a Lease. The block
// releases the lease when it closes, and the token is revoked once no block holds it, if any of them asked for that.
// An oidc_proxy needs many tokens in turn: its ProxySession gets each from the Broker, and keeps the leases until Close.
package tokens

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/advice"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/dpop"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

// Broker gets the tokens of one provider instance.
type Broker struct {
	userAgent   string
	debug, warn oauth.Logger
	setup       atomic.Pointer[setup] // Nil before Configure and after Shutdown.
	leases      leases
}

// setup is what the provider block has configured.
type setup struct {
	instance *settings.Instance
	sender   *oauth.Sender
}

// Token is one that a block holds until it releases the Lease.
type Token struct {
	*oauth.Token
	Lease   *Lease
	AtRealm bool // It came from Keycloak, so advice can name Keycloak's settings.
}

// NewBroker gets no token until Configure.
func NewBroker(userAgent string, debug, warn oauth.Logger) *Broker {
	return &Broker{userAgent: userAgent, debug: debug, warn: warn}
}

// Configure makes no request.
func (b *Broker) Configure(instance *settings.Instance) {
	options := instance.Options
	options.UserAgent, options.Debug, options.Warn = b.userAgent, b.debug, b.warn
	b.setup.Store(&setup{instance, oauth.NewSender(options)})
}

// Shutdown revokes what is still due, since the CLIs skip Close when a token's consumer fails.
// A proxy that was never closed gets no more tokens.
func (b *Broker) Shutdown() {
	b.setup.Store(nil)
	b.leases.revokeAll(b.warn)
}

var notConfigured = []settings.Problem{{Summary: "Provider not configured", Detail: "The CLI asked for a token before it configured the provider."}}

// Get asks for one block's token. A token can come with an error: it is then one that min_lifetime refuses.
func (b *Broker) Get(ctx context.Context, block settings.Layer) (*Token, []settings.Problem) {
	return b.get(ctx, block, nil)
}

// get binds the token to the prover's key, if there is one.
func (b *Broker) get(ctx context.Context, block settings.Layer, prover *dpop.Prover) (*Token, []settings.Problem) {
	s := b.setup.Load()
	if s == nil {
		return nil, notConfigured
	}
	r, problems := s.instance.Resolve(block)
	if len(problems) > 0 {
		return nil, problems
	}
	r.Request.Prover = prover
	redacted, revoke := r.Redacted(), block[settings.Revoke].Flag
	client, err := oauth.NewClient(ctx, s.sender, r.Address, r.Credential)
	if err == nil {
		err = r.CheckMethod(client.Method(), s.instance.Options.Headers)
	}
	if err == nil && revoke && client.WouldRevoke(r.Request) {
		err = client.CheckRevocation()
	}

	for again := false; err == nil; again = true {
		asked, token := time.Now(), &Token{AtRealm: redacted.AtRealm()}
		if token.Token, err = client.Token(ctx, r.Request); err != nil {
			break
		}
		var pending *revocation
		problems := advice.Lifetime(token.Token, redacted)
		if revoke && token.Spared == oauth.NotSpared {
			pending = &revocation{token.Token, client, redacted, context.WithoutCancel(ctx)}
		} else if revoke {
			problems = append(problems, advice.Spared(token.Spared, token.Expiry, redacted))
		}
		var revoked time.Time
		if token.Lease, revoked = b.leases.hold(token.Token, pending); again || revoked.Before(asked) {
			return token, problems
		}
		// The server handed out a token that another block was just revoking, so ask once more.
		defer Release(ctx, token.Lease)
	}
	return nil, []settings.Problem{advice.Explain(err, redacted)}
}
