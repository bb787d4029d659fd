package provider

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/hashicorp/terraform-plugin-log/tflog"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
)

// source is a configured provider, from which both blocks get their tokens.
type source struct {
	provider              *Provider
	environment, settings layer
	options               oauth.Options
	transport             *oauth.Transport
	unknownTransport      value // A transport argument that is not known yet, if any.
}

func (p *Provider) newSource(args arguments) (*source, []problem) {
	s := &source{provider: p, environment: environment(), settings: layerOf(args)}
	var problems []problem
	s.options, problems = readTransport(args)
	s.options.UserAgent = "terraform-provider-oidc/" + p.version
	s.options.Debug, s.options.Warn = tflog.Debug, tflog.Warn
	s.transport = oauth.NewTransport(s.options)

	for _, n := range slices.Sorted(maps.Keys(transportAttributes())) {
		if v := args.get(n); v.unknown {
			s.unknownTransport = v
		}
	}
	if s.options.InsecureSkipVerify {
		problems = append(problems, problem{
			warning: true, summary: "Server certificates are not checked", at: args.get(argInsecure),
			detail: fmt.Sprintf("With %q, anyone on the network path can read the credential and the token. Use %q instead.", argInsecure, argCACert),
		})
	}
	return s, problems
}

// grant is a token, and what it takes to revoke it.
type grant struct {
	token  *oauth.Token
	client *oauth.Client
	hints  hints
}

// get asks for one block's token. A grant can come with an error: it is then one that min_lifetime refuses.
func (s *source) get(ctx context.Context, args arguments) (*grant, []problem) {
	if s == nil {
		return nil, []problem{{summary: "Provider not configured", detail: "The CLI asked for a token before it configured the provider."}}
	}
	request, problems := readRequest(args)
	if len(problems) > 0 {
		return nil, problems
	}
	g, problems := s.connect(ctx, args)
	if len(problems) > 0 {
		return nil, problems
	}
	var err error
	if g.token, err = g.client.Token(ctx, request.Request); err != nil {
		return nil, []problem{g.hints.explain(err)}
	}
	return g, lifetimeProblems(g.token, request)
}

// connect does all that comes before the token request.
func (s *source) connect(ctx context.Context, args arguments) (*grant, []problem) {
	if s.unknownTransport.set {
		return nil, []problem{notKnown(s.unknownTransport)}
	}
	revoke := args.flag(argRevoke)
	layers := []layer{maps.Clone(s.environment), maps.Clone(s.settings), layerOf(args)}
	if !revoke {
		for _, l := range layers {
			delete(l, argRevocationURL) // Not needed, so it may be unknown.
		}
	}
	r := resolve(layers...)
	problems := r.checkResolved()
	if len(problems) == 0 && !s.options.AllowHTTP {
		problems = r.checkHTTPS()
	}
	if len(problems) > 0 {
		return nil, problems
	}

	credential, err := s.credential(r.layer)
	if err != nil {
		return nil, []problem{asProblem(err)}
	}
	g := &grant{hints: newHints(r.layer, args, credential)}
	if g.client, err = oauth.NewClient(ctx, s.transport, r.oauthAddress(), credential); err == nil {
		g.hints.method = g.client.Method()
		err = s.checkBasic(g.client.Method(), r.layer)
	}
	if err == nil && revoke {
		err = g.client.CheckRevocation()
	}
	if err != nil {
		return nil, []problem{g.hints.explain(err)}
	}
	return g, nil
}
