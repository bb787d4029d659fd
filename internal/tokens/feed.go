package tokens

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/advice"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/network"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/proxy"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

const (
	maxWarnings = 5 // With one summary. A reason can differ each time, by a port or a trace ID.
	notRenewed  = "Token not renewed"
)

// Feed supplies one oidc_proxy with tokens, and keeps their leases and its failures for Close.
type Feed struct {
	Proxy *proxy.Proxy

	broker *Broker
	block  settings.Layer
	api    network.Target
	logCtx context.Context // Has the logger of Open, and does not end with it.

	mu       sync.Mutex
	leases   []*Lease
	latest   *oauth.Token
	warnings []settings.Problem
	reported map[string]int // How many reasons each summary has had.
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
	targetTLS, problems := s.instance.TargetTLS(block)
	if settings.Failed(problems) {
		return nil, problems
	}
	f := &Feed{broker: b, block: block, api: network.NewTarget(target, targetTLS, s.instance.Options.TLS), logCtx: context.WithoutCancel(ctx), reported: map[string]int{}}
	config := proxy.Config{Target: target, Port: int(port.Number), TLS: block[settings.TLS].Flag, Transport: f.api, Supplier: f, Header: block.TokenHeader()}
	if strings.HasSuffix(strings.ToLower(config.Header), "authorization") {
		config.Prefix = "Bearer "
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

func (f *Feed) get(ctx context.Context) (proxy.Token, []settings.Problem) {
	token, problems := f.broker.Get(ctx, f.block)
	if token == nil {
		return proxy.Token{}, problems
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.leases, f.latest = append(f.leases, token.Lease), token.Token
	expiry := cmp.Or(token.Expiry.ByServerClock(), &oauth.Expiry{})
	return proxy.Token{Value: token.Access, Life: expiry.In, Expiry: expiry.At}, problems
}

// Renew is for the proxy, as are the three methods that follow.
func (f *Feed) Renew(ctx context.Context) (proxy.Token, error) {
	token, problems := f.get(ctx)
	switch failure := slices.IndexFunc(problems, settings.Problem.IsError); {
	case failure < 0:
		return token, nil
	case oauth.MayPass(problems[failure]):
		return token, problems[failure]
	default:
		return token, proxy.Lasting{Err: problems[failure]}
	}
}

// NotRenewed reports a failed renewal.
func (f *Feed) NotRenewed(err error) { f.report(notRenewed, f.reason(err)) }

// Rejected reports whom the token is for, as the target seems to want another.
func (f *Feed) Rejected() {
	f.mu.Lock()
	token := f.latest
	f.mu.Unlock()
	f.report("The target refuses new tokens", advice.TargetRejects(token.WhomFor(token.Access)))
}

// Answering reports a request that the proxy answers itself.
func (f *Feed) Answering(status int, cause error) string {
	reason := f.reason(cause)
	f.report(fmt.Sprint("The proxy answered ", status), reason)
	return reason
}

func (f *Feed) reason(err error) string {
	p := settings.AsProblems(err)[0]
	if e, ok := errors.AsType[*network.Error](err); ok {
		p = advice.TargetFailed(e, f.block)
	}
	return p.Summary + "\n" + p.Detail
}

// report logs at once, as the CLIs skip Close when a consumer fails. For Close it keeps one warning for each reason.
func (f *Feed) report(summary, reason string) {
	f.broker.warn(f.logCtx, summary, map[string]any{"reason": reason})
	f.mu.Lock()
	defer f.mu.Unlock()
	if known := slices.IndexFunc(f.warnings, func(w settings.Problem) bool { return w.Detail == reason }); known >= 0 {
		if summary != notRenewed { // That a request failed for this reason is the more important news.
			f.warnings[known].Summary = summary
		}
	} else if f.reported[summary]++; f.reported[summary] <= maxWarnings {
		f.warnings = append(f.warnings, settings.Problem{Warning: true, Summary: summary, Detail: reason})
	}
}

// Close ends the listener, and releases every lease.
func (f *Feed) Close(ctx context.Context) []settings.Problem {
	f.Proxy.Close()
	f.api.CloseIdleConnections()
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.Concat(f.warnings, Release(ctx, f.leases...))
}
