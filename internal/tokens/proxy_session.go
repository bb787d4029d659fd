package tokens

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"unicode"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/advice"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/dpop"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/network"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/proxy"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

// ProxySession supplies one oidc_proxy with tokens, and keeps their leases and its failures for Close.
type ProxySession struct {
	Proxy *proxy.Proxy

	broker *Broker
	block  settings.Layer
	api    *network.APITransport
	prover *dpop.Prover    // For the token server. Nil without dpop.
	logCtx context.Context // Has the logger of Open, and does not end with it.

	mu       sync.Mutex
	leases   []*Lease
	whomFor  func() string     // Describes the latest token.
	redacted settings.Redacted // The settings of the latest token.
	warnings []settings.Problem
	reported map[string]int // How many reasons each summary has had.
}

// OpenProxy starts a block's listener, or returns nil. It takes the port first, so that one in use costs no token.
func (b *Broker) OpenProxy(ctx context.Context, block settings.Layer) (*ProxySession, []settings.Problem) {
	s, port := b.setup.Load(), block[settings.Port]
	if s == nil {
		return nil, notConfigured
	}
	target, err := network.ParseURL(block[settings.Target].Text)
	if err != nil {
		return nil, []settings.Problem{settings.Invalid(block[settings.Target], err)}
	}
	targetTLS, problems := s.instance.TargetTLS(block)
	if settings.Failed(problems) {
		return nil, problems
	}
	f := &ProxySession{broker: b, block: block, api: network.NewAPITransport(target, targetTLS, s.instance.Options.TLS), logCtx: context.WithoutCancel(ctx), reported: map[string]int{}}
	config := proxy.Config{Target: target, Port: int(port.Number), TLS: block[settings.TLS].Flag, Transport: f.api, Supplier: f, Header: block.TokenHeader()}
	if strings.HasSuffix(strings.ToLower(config.Header), "authorization") {
		config.Prefix = "Bearer "
	}
	if block[settings.DPoP].Flag {
		toAPI := dpop.ToAPI{API: f.api}
		if f.prover, toAPI.Prover, err = dpop.NewProvers(); err != nil {
			return nil, []settings.Problem{settings.AsProblem(err)}
		}
		config.Transport = toAPI
		config.Prefix = dpop.Scheme + " "
		config.Proofs = dpopProofs{}
	}
	if f.Proxy, err = proxy.Listen(ctx, config); err != nil {
		return nil, []settings.Problem{{
			Summary: "Cannot listen", At: port,
			Detail: fmt.Sprintf("%s. Give each oidc_proxy on this machine a free %q of its own, or leave it out for any free one.", err, settings.Port),
		}}
	}
	first, more := f.get(ctx)
	if problems = append(problems, more...); settings.Failed(problems) {
		return nil, append(problems, f.Close(ctx)...) // No Close follows a failed Open.
	}
	f.Proxy.Serve(first)
	return f, problems
}

func (f *ProxySession) get(ctx context.Context) (proxy.Token, []settings.Problem) {
	token, problems := f.broker.get(ctx, f.block, f.prover)
	if token == nil {
		return proxy.Token{}, problems
	}
	value, expiry := token.Access, token.Expiry
	if wanted := f.block[settings.UseIDToken]; wanted.Flag {
		if value, expiry = strings.TrimSpace(token.ID), token.IDExpiry; value == "" || strings.ContainsFunc(value, unicode.IsControl) {
			problems = append(problems, advice.NoIDToken(token.Settings))
		}
	}
	if f.prover != nil && !strings.EqualFold(token.Type, dpop.Scheme) {
		problems = append(problems, advice.NotBound(token.Scrub(token.Type), token.Settings))
	}

	f.mu.Lock()
	defer f.mu.Unlock()
	f.leases, f.whomFor = append(f.leases, token.Lease), func() string { return token.WhomFor(value) }
	f.redacted = token.Settings
	expiry = cmp.Or(expiry.ByServerClock(), &oauth.Expiry{})
	return proxy.Token{Value: value, Life: expiry.In, Expiry: expiry.At}, problems
}

// Renew gets the proxy its next token. It passes over warnings, as Open has given them.
func (f *ProxySession) Renew(ctx context.Context) (proxy.Token, error) {
	token, problems := f.get(ctx)
	i := slices.IndexFunc(problems, settings.Problem.IsError)
	if i < 0 {
		return token, nil
	}
	failure := problems[i]
	if !oauth.Retryable(failure) {
		return proxy.Token{}, proxy.PermanentError{Err: failure}
	}
	if wait := oauth.RetryAfter(failure); wait > 0 {
		return proxy.Token{}, proxy.BusyError{Err: failure, Wait: wait}
	}
	return proxy.Token{}, failure
}

// Close ends the listener, and releases every lease.
func (f *ProxySession) Close(ctx context.Context) []settings.Problem {
	f.Proxy.Close()
	f.api.CloseIdleConnections()
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.Concat(f.warnings, Release(ctx, f.leases...))
}
