package provider

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/hashicorp/terraform-plugin-log/tflog"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/advice"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/network"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/proxy"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

const maxWarnings = 5 // A reason can differ each time, by a port or a trace ID.

// supply gets the tokens of one oidc_proxy, and keeps their leases and its failures for Close.
type supply struct {
	provider *Provider
	block    settings.Layer
	api      network.Pool
	logCtx   context.Context // Open's, without its end.

	mu       sync.Mutex
	leases   []*lease
	warnings []settings.Problem
}

func (s *supply) get(ctx context.Context) (proxy.Token, []settings.Problem) {
	token, problems := s.provider.source.Load().get(ctx, s.block)
	if token == nil {
		return proxy.Token{}, problems
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.leases = append(s.leases, token.lease)
	if token.Expiry == nil {
		return proxy.Token{Value: token.Access}, problems
	}
	return proxy.Token{Value: token.Access, Life: token.Expiry.In, Expiry: token.Expiry.At}, problems
}

func (s *supply) renew(until context.Context) (proxy.Token, error) {
	ctx, cancel := context.WithCancel(s.logCtx)
	defer cancel()
	defer context.AfterFunc(until, cancel)()
	token, problems := s.get(ctx)
	if settings.Failed(problems) {
		tflog.Warn(ctx, "Token not renewed", map[string]any{"reason": problems[0].Error()})
		return token, problems[0]
	}
	return token, nil
}

func (s *supply) report(err error) string {
	p := settings.AsProblems(err)[0]
	if e, ok := errors.AsType[*network.Error](err); ok {
		p = advice.TargetFailed(e, settings.Outline{Layer: settings.Layer{settings.Target: s.block[settings.Target]}})
	}
	tflog.Warn(s.logCtx, "Request not passed on", map[string]any{"reason": p.Error()}) // A consumer that fails skips Close.

	s.mu.Lock()
	defer s.mu.Unlock()
	warning := settings.Problem{Warning: true, Summary: "The proxy answered 502", Detail: p.Summary + "\n" + p.Detail}
	if len(s.warnings) < maxWarnings && !slices.ContainsFunc(s.warnings, func(w settings.Problem) bool { return w.Detail == warning.Detail }) {
		s.warnings = append(s.warnings, warning)
	}
	return warning.Detail
}

func (s *supply) close(ctx context.Context) []settings.Problem {
	s.api.CloseIdleConnections()
	s.mu.Lock()
	defer s.mu.Unlock()
	return append(s.warnings, release(ctx, s.leases...)...)
}
