package tokens

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/advice"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/network"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/proxy"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

const maxWarnings = 5 // A reason can differ each time, by a port or a trace ID.

// Feed supplies one oidc_proxy with tokens, and keeps their leases and its failures for Close.
type Feed struct {
	Proxy *proxy.Proxy

	broker *Broker
	block  settings.Layer
	api    network.Pool
	logCtx context.Context // Has the logger of Open, and does not end with it.

	mu       sync.Mutex
	leases   []*Lease
	warnings []settings.Problem
}

// OpenProxy starts a block's listener, or returns nil. It takes the port first, so that one in use costs no token.
func (b *Broker) OpenProxy(ctx context.Context, block settings.Layer) (*Feed, []settings.Problem) {
	s, port := b.setup.Load(), block[settings.Port]
	if s == nil {
		return nil, notConfigured
	}
	target, err := network.ParseURL(block[settings.Target].Text)
	if err != nil {
		return nil, settings.AsProblems(settings.Invalid(block[settings.Target], err))
	}
	f := &Feed{broker: b, block: block, api: network.NewTarget(s.instance.Options.TLS), logCtx: context.WithoutCancel(ctx)}
	f.Proxy, err = proxy.Listen(proxy.Config{
		Target: target, Port: int(port.Number), TLS: block[settings.TLS].Flag, Transport: f.api, Renew: f.renew, Report: f.report,
	})
	if err != nil {
		return nil, []settings.Problem{{
			Summary: "Cannot listen", At: port,
			Detail: fmt.Sprintf("%s. Give each oidc_proxy on this machine a free %q of its own, or leave it out for any free one.", err, settings.Port),
		}}
	}
	first, problems := f.get(ctx)
	if settings.Failed(problems) {
		f.Proxy.Close()
		return nil, problems
	}
	f.Proxy.Serve(first)
	return f, problems
}

func (f *Feed) get(ctx context.Context) (proxy.Token, []settings.Problem) {
	token, problems := f.broker.Get(ctx, f.block)
	if token == nil {
		return proxy.Token{}, problems
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.leases = append(f.leases, token.Lease)
	if token.Expiry == nil {
		return proxy.Token{Value: token.Access}, problems
	}
	return proxy.Token{Value: token.Access, Life: token.Expiry.In, Expiry: token.Expiry.At}, problems
}

func (f *Feed) renew(until context.Context) (proxy.Token, error) {
	ctx, cancel := context.WithCancel(f.logCtx)
	defer cancel()
	defer context.AfterFunc(until, cancel)()
	token, problems := f.get(ctx)
	if settings.Failed(problems) {
		f.broker.warn(ctx, "Token not renewed", map[string]any{"reason": problems[0].Error()})
		return token, problems[0]
	}
	return token, nil
}

func (f *Feed) report(err error) string {
	p := settings.AsProblems(err)[0]
	if e, ok := errors.AsType[*network.Error](err); ok {
		p = advice.TargetFailed(e, settings.Outline{Layer: settings.Layer{settings.Target: f.block[settings.Target]}})
	}
	f.broker.warn(f.logCtx, "Request not passed on", map[string]any{"reason": p.Error()}) // A consumer that fails skips Close.

	f.mu.Lock()
	defer f.mu.Unlock()
	warning := settings.Problem{Warning: true, Summary: "The proxy answered 502", Detail: p.Summary + "\n" + p.Detail}
	if len(f.warnings) < maxWarnings && !slices.ContainsFunc(f.warnings, func(w settings.Problem) bool { return w.Detail == warning.Detail }) {
		f.warnings = append(f.warnings, warning)
	}
	return warning.Detail
}

// Close ends the listener, and releases every lease.
func (f *Feed) Close(ctx context.Context) []settings.Problem {
	f.Proxy.Close()
	f.api.CloseIdleConnections()
	f.mu.Lock()
	defer f.mu.Unlock()
	return append(f.warnings, Release(ctx, f.leases...)...)
}
