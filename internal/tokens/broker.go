// Package tokens looks after a token's life. A Broker gets a token for a block, and with it a Lease. The block
// releases the lease when it closes, and the token is revoked once no block holds it, if any of them asked for that.
// An oidc_proxy needs many tokens in turn: its ProxySession gets each from the Broker, and keeps the leases until Close.
package tokens

import (
	"context"
	"errors"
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
	stops       stops
}

// setup is what the provider block has configured.
type setup struct {
	instance *settings.Instance
	sender   *oauth.Sender
}

// Token is a token that a block holds until it releases the Lease.
type Token struct {
	*oauth.Token
	Lease    *Lease
	Settings settings.Redacted // The settings that it was got with, for advice.
}

// NewBroker returns a Broker that sends that User-Agent, and logs to debug and warn.
// Its Get and OpenProxy fail until Configure has been called.
func NewBroker(userAgent string, debug, warn oauth.Logger) *Broker {
	return &Broker{userAgent: userAgent, debug: debug, warn: warn, stops: stops{interrupted: make(chan struct{})}}
}

// Configure gives the Broker the settings of its provider block, and a Sender for them. It makes no request.
func (b *Broker) Configure(instance *settings.Instance) {
	options := oauth.Options{Transport: instance.Transport, UserAgent: b.userAgent, Debug: b.debug, Warn: b.warn, Sentences: advice.KeycloakSentences()}
	b.setup.Store(&setup{instance: instance, sender: oauth.NewSender(options)})
}

// Shutdown revokes what is still pending, since the CLIs skip Close when a token's consumer fails.
// A proxy that was never closed gets no more tokens.
func (b *Broker) Shutdown() {
	b.setup.Store(nil)
	b.leases.revokeAtExit(b.warn)
}

var notConfigured = []settings.Problem{{Summary: "Provider not configured", Detail: "The CLI asked for a token before it configured the provider."}}

// Get returns a token for one block.
// If min_lifetime refuses the token, Get returns it together with that error, and the caller must release its lease.
func (b *Broker) Get(ctx context.Context, block settings.Layer) (*Token, []settings.Problem) {
	if b.stops.stopped.Load() {
		return nil, runStopped
	}
	return b.get(b.untilInterrupt(ctx), block, nil)
}

// get does the work of Get, also for a proxy's tokens. It binds the token to the prover's key, if there is one.
func (b *Broker) get(ctx context.Context, block settings.Layer, prover *dpop.Prover) (*Token, []settings.Problem) {
	s := b.setup.Load()
	if s == nil {
		return nil, notConfigured
	}
	resolved, problems := s.instance.Resolve(block)
	if len(problems) > 0 {
		return nil, problems
	}
	asked := blockRequest{request: resolved.Request, revoke: block[settings.Revoke].Flag, redacted: resolved.Redacted()}
	asked.request.Prover = prover
	failed := func(err error) (*Token, []settings.Problem) {
		return nil, []settings.Problem{explain(err, asked.redacted)}
	}

	client, err := oauth.NewClient(ctx, s.sender, resolved.Address, resolved.Credential)
	if err != nil {
		return failed(err)
	}
	asked.client = client
	asked.redacted.AtKeycloak = client.AtKeycloak()
	if err := resolved.CheckMethod(client.Method()); err != nil {
		return failed(err)
	}
	if err := asked.checkRevocation(); err != nil {
		return failed(err)
	}
	token, err := b.leaseLiveToken(ctx, asked)
	if err != nil {
		return failed(err)
	}
	return token, asked.judge(token.Token)
}

// explain turns an error into the problem that the user sees.
func explain(err error, s settings.Redacted) settings.Problem {
	if errors.Is(err, oauth.ErrNoRevocationEndpoint) {
		return advice.NoRevocationEndpoint(s)
	}
	if failure, ok := errors.AsType[*oauth.Error](err); ok {
		return advice.Explain(failure, s)
	}
	return settings.AsProblem(err)
}

// leaseLiveToken gets and leases a token. It asks a second time if the server handed out one that another block was just revoking.
func (b *Broker) leaseLiveToken(ctx context.Context, asked blockRequest) (*Token, error) {
	began := time.Now()
	first, err := b.leaseToken(ctx, asked)
	if err != nil || !first.Lease.revokedSince(began) {
		return first, err
	}
	// If the second token is the same again, it must have its new holder before it loses this one.
	defer Release(ctx, first.Lease)
	return b.leaseToken(ctx, asked)
}

// leaseToken gets a token, and makes the block a holder of it.
func (b *Broker) leaseToken(ctx context.Context, asked blockRequest) (*Token, error) {
	token, err := asked.client.Token(ctx, asked.request)
	if err != nil {
		return nil, err
	}
	lease := b.leases.of(token.Access)
	lease.hold()
	if asked.revoke && token.Spared == oauth.NotSpared {
		lease.revokeOnRelease(revocation{token: token, client: asked.client, redacted: asked.redacted, logCtx: context.WithoutCancel(ctx)})
	}
	return &Token{Token: token, Lease: lease, Settings: asked.redacted}, nil
}
