package oauth

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/network"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/redact"
)

const (
	maxDiscoveryRedirects = 3
	probeTime             = time.Second // For all the places that remain once one has answered with a server error.
)

// discover fetches an issuer's document once.
func discover(ctx context.Context, t *Sender, issuer string, secrets redact.Secrets) (server, error) {
	base := strings.TrimRight(issuer, "/")
	return t.servers.Get(base, func() (server, error) {
		var failure *Error // The first, which is the one that says "Realm does not exist".
		fetch := call{step: StepDiscovery, secrets: secrets}
		for _, place := range documentPlaces(base) {
			found, err := fetchDocument(ctx, t, issuer, place, fetch)
			e, ok := errors.AsType[*Error](err)
			if !ok {
				return found, err
			}
			if failure == nil || e.Kind == WrongIssuer && failure.Kind != WrongIssuer && failure.Reason != UnknownRealm {
				failure = e
			}
			switch {
			case e.Kind == Refused && e.retryable && e.Status >= http.StatusInternalServerError && e.retryAfter <= 0:
				// One path may be broken, as Django's is in debug mode. A server that is down must not be waited for again.
				probe, cancel := context.WithTimeout(ctx, probeTime)
				defer cancel()
				ctx, fetch.noRetries = probe, true
			case Retryable(e) || e.Status == 0 && e.Kind != WrongIssuer:
				return server{}, failure // The trouble is with the server, and not the place.
			}
		}
		return server{}, failure
	})
}

// documentPlaces are OpenID's, that of RFC 8414 between the host and the path, and the mix of the two that many servers have.
func documentPlaces(issuer string) []string {
	const oauth = "/.well-known/oauth-authorization-server"
	scheme, rest, _ := strings.Cut(issuer, "://")
	host, _, _ := strings.Cut(rest, "/")
	return slices.Compact([]string{issuer + "/.well-known/openid-configuration", scheme + "://" + host + oauth + rest[len(host):], issuer + oauth})
}

func fetchDocument(ctx context.Context, t *Sender, issuer, location string, fetch call) (server, error) {
	var document *reply
	fetch.to = configuredEndpoint(location)
	fetch.prepare = func(context.Context) (*message, error) { return &message{}, nil }
	fetch.accept = func(r *reply) error {
		document = r
		_, noToken := r.require("token_endpoint")
		_, noIssuer := r.require("issuer")
		return cmp.Or(noToken, noIssuer)
	}
	err := fetch.do(ctx, t)
	for range maxDiscoveryRedirects {
		next, ok := redirectOf(t, err, fetch.to.url)
		if !ok {
			break
		}
		fetch.to = endpoint{url: next, userPart: network.Origin(next)}
		err = fetch.do(ctx, t)
	}
	if err != nil {
		return server{}, err
	}

	found := serverIn(t, document.fields, issuer)
	if strings.TrimRight(found.issuer, "/") != strings.TrimRight(issuer, "/") {
		theirs := endpoint{url: found.issuer, userPart: network.Origin(issuer)}.show(fetch.secrets)
		return server{}, &Error{
			Step: StepDiscovery, Kind: WrongIssuer, Endpoint: location,
			Cause: fmt.Sprintf("the document is for the issuer %q, not %q", theirs, issuer),
		}
	}
	return found, nil
}

// redirectOf allows a redirect that stays on the server, unless headers make the request carry a credential.
func redirectOf(t *Sender, err error, from string) (string, bool) {
	failure, ok := errors.AsType[*Error](err)
	if !ok || failure.Kind != Redirected || len(t.options.Headers) > 0 {
		return "", false
	}
	base, err := url.Parse(from)
	if err != nil {
		return "", false
	}
	next := base.ResolveReference(failure.location).String()
	return next, network.Origin(next) == network.Origin(from)
}

func serverIn(t *Sender, document map[string]any, issuer string) server {
	at, err := url.Parse(issuer)
	remote := err != nil || !network.IsLoopback(at)
	named := func(name string) endpoint {
		location := text(document[name])
		if t.options.TLS.Certificate != nil {
			location = cmp.Or(text(object(document["mtls_endpoint_aliases"])[name]), location)
		}
		return endpoint{url: strings.TrimSpace(location), userPart: strings.TrimRight(issuer, "/"), remoteIssuer: remote}
	}
	return server{
		issuer:            text(document["issuer"]),
		token:             named("token_endpoint"),
		revocation:        named("revocation_endpoint"),
		authMethods:       words(document["token_endpoint_auth_methods_supported"]),
		revocationMethods: words(document["revocation_endpoint_auth_methods_supported"]),
	}
}
