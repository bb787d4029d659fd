package provider

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
)

// resolved is the settings that won.
type resolved struct {
	layer
	// withheld says why a farther layer's credential is not among them.
	withheld *problem
}

// resolve lays each layer over the one before, farthest first.
func resolve(layers ...layer) resolved {
	r := resolved{layer: layer{}}
	for _, near := range layers {
		r.overlay(near)
	}
	// A realm that was set for a farther layer's host means nothing to a nearer issuer.
	if address := r.address(); address.set && !r.layer[argHost].set && r.layer[argRealm].place > address.place {
		delete(r.layer, argRealm)
	}
	if !r.mayRevokeThere(layers) {
		delete(r.layer, argRevocationURL)
	}
	return r
}

// mayRevokeThere is false for a revocation_url that was set for neither this server nor this credential.
func (r resolved) mayRevokeThere(layers []layer) bool {
	url, address, credentials := r.layer[argRevocationURL], r.address(), r.credentials()
	if !url.known() || origin(url) == "" || sameOrigin(url, address) {
		return true
	}
	if len(credentials) == 0 {
		return url.place <= address.place
	}
	return slices.ContainsFunc(layers, func(l layer) bool {
		named := l[argRevocationURL]
		return sameOrigin(named, url) && (named.place == address.place || named.place == credentials[0].place)
	})
}

func (r *resolved) overlay(near layer) {
	far := r.layer
	if len(near.credentials()) > 0 {
		far.dropCredential()
		r.withheld = nil
	} else if old, replacement := replaced(far, near); old.set {
		if len(far.credentials()) > 0 || far[argAuthMethod].unknown {
			r.withheld = new(notInherited(old, replacement))
		}
		far.dropCredential()
	}

	// Another server's revocation endpoint would answer 200 and revoke nothing.
	if movesAddress(far, near) {
		delete(far, argRevocationURL)
	}
	if near.address().set {
		delete(far, argHost)
		delete(far, argIssuer)
		delete(far, argTokenURL)
	}
	maps.Copy(far, near)
}

// address is the setting that decides where the credential goes.
func (l layer) address() value { return l.first(argTokenURL, argIssuer, argHost) }

// replaced returns a value of far that near replaces with another origin or client, or may so replace.
func replaced(far, near layer) (old, replacement value) {
	if old, replacement = far.address(), near.address(); old.set && replacement.set && !sameOrigin(old, replacement) {
		return old, replacement
	}
	// The credential is sent to the revocation endpoint too.
	if replacement = near[argRevocationURL]; old.set && replacement.set && !sameOrigin(old, replacement) && !sameOrigin(far[argRevocationURL], replacement) {
		return old, replacement
	}
	if old, replacement = far[argClientID], near[argClientID]; old.set && replacement.set && !same(old, replacement) {
		return old, replacement
	}
	return value{}, value{}
}

func movesAddress(far, near layer) bool {
	if old, replacement := far.address(), near.address(); old.set && replacement.set && !same(old, replacement) {
		return true
	}
	return far[argRealm].set && near[argRealm].set && !same(far[argRealm], near[argRealm])
}

func same(a, b value) bool { return a.known() && b.known() && a.text == b.text }

func sameOrigin(a, b value) bool { return origin(a) != "" && origin(a) == origin(b) }

func origin(v value) string {
	if v.name == argHost {
		return oauth.Origin(oauth.HostURL(v.text))
	}
	return oauth.Origin(v.text)
}

func (l layer) dropCredential() {
	for _, s := range settings {
		if s.gives != noCredential || s.optionalTo != nil || s.name == argAuthMethod {
			delete(l, s.name)
		}
	}
}

func notInherited(old, replacement value) problem {
	for _, v := range []value{replacement, old} {
		if v.unknown {
			p := notKnown(v)
			p.detail += " Set the credential there too: it is inherited only where the server and the client are known to be the same."
			return p
		}
	}
	what := "server"
	if old.name == argClientID {
		what = "client"
	}
	return problem{
		summary: "Credential not inherited",
		detail: fmt.Sprintf("%s names a different %s than %s, so the credential that was set for that %s is not sent. "+
			"Beside it, set one of %s, or an %q that needs none.", replacement, what, old, what, credentialNames(), argAuthMethod),
		at: replacement,
	}
}

func credentialNames() string {
	var names []name
	for _, s := range settings {
		if s.gives != noCredential {
			names = append(names, s.name)
		}
	}
	return listed(`"`, names)
}

func notKnown(v value) problem {
	advice := "Set it on this oidc_client_token block instead, which waits until its arguments are known."
	if _, isSetting := settingsByName[v.name]; !isSetting {
		advice = "Give it a value that is known at plan, or make this block wait for it: pass one of the block's arguments through a terraform_data that depends on it."
	}
	return problem{summary: "Provider setting not known yet", detail: strings.Join([]string{v.String(), "is not known until apply.", advice}, " ")}
}

// checkResolved returns what keeps the settings from being used, but for the credential's content.
func (r resolved) checkResolved() []problem {
	for _, s := range settings {
		if v := r.layer[s.name]; v.unknown {
			return []problem{notKnown(v)}
		}
	}
	if problems := r.check(); len(problems) > 0 {
		return problems
	}
	switch {
	case !r.address().set:
		return []problem{missing(argHost, fmt.Sprintf("No server is named. For one that is not Keycloak, use %q (%s) or %q (%s).",
			argIssuer, argIssuer.variable(), argTokenURL, argTokenURL.variable()))}
	case r.layer[argHost].set && !r.layer[argRealm].set:
		return []problem{missing(argRealm, fmt.Sprintf("%s needs a realm.", r.layer[argHost]))}
	case r.withheld != nil:
		return []problem{*r.withheld}
	}
	return nil
}

func (r resolved) oauthAddress() oauth.Address {
	address := oauth.Address{Issuer: r.layer[argIssuer].text, TokenURL: r.layer[argTokenURL].text}
	if r.layer[argHost].set {
		address = oauth.RealmAddress(r.layer[argHost].text, r.layer[argRealm].text)
	}
	if r.layer[argRevocationURL].set {
		address.RevocationURL = r.layer[argRevocationURL].text
	}
	return address
}
