package settings

import (
	"fmt"
	"maps"
	"slices"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/network"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
)

// The rules of "Which value wins" in the manual, and so of which credential goes where.

// merge lays each layer over the one before, farthest first, and checks the result. It does not load the credential.
func merge(layers ...Layer) (Layer, []Problem) {
	merged := Layer{}
	var withheld []Problem // Why a farther layer's credential was not inherited.
	for _, near := range layers {
		if len(near.Credentials()) > 0 {
			merged.dropCredential()
			withheld = nil
		} else if old, replacement := replaced(merged, near); old.Set {
			if len(merged.Credentials()) > 0 || merged[AuthMethod].Unknown {
				withheld = []Problem{notInherited(old, replacement)}
			}
			merged.dropCredential()
		}
		// Another server's revocation endpoint would answer 200 and revoke nothing.
		if movesAddress(merged, near) {
			delete(merged, RevocationURL)
		}
		if near.Address().Set {
			delete(merged, Host)
			delete(merged, Issuer)
			delete(merged, TokenURL)
		}
		maps.Copy(merged, near)
	}
	// A realm that was set for a farther layer's host means nothing to a nearer issuer.
	if address := merged.Address(); address.Set && !merged[Host].Set && merged[Realm].Place > address.Place {
		delete(merged, Realm)
	}
	if !mayRevokeThere(merged, layers) {
		delete(merged, RevocationURL)
	}
	if !merged.First(PrivateKey, PrivateKeyFile).Set && merged[KeyPassword].Place != InBlock {
		delete(merged, KeyPassword) // It is for the keys of other blocks, so an unknown one must not stop this one.
	}
	if problems := checkMerged(merged); len(problems) > 0 {
		return merged, problems
	}
	return merged, withheld
}

// dropped lists the options that stayed behind with a farther credential, and would have had an effect on the one that won.
func dropped(merged Layer, layers ...Layer) (options []Value) {
	all := Layer{}
	for _, l := range layers {
		maps.Copy(all, l)
	}
	var methods []oauth.Method // Two, where a key signs the grant.
	for _, credential := range merged.Credentials() {
		method, _ := methodOf(credential, merged.namedMethod())
		if named, fits := methodOf(credential, all.namedMethod()); fits && named != method {
			method, options = named, append(options, all[AuthMethod])
		}
		methods = append(methods, method)
	}
	for _, s := range clientSettings {
		applies := slices.ContainsFunc(methods, func(m oauth.Method) bool { return slices.Contains(s.optionalTo, m) })
		if v := all[s.Name]; applies && v.Set && !merged[s.Name].Set && s.Name != KeyPassword { // The key has opened without it.
			options = append(options, v)
		}
	}
	return options
}

// replaced returns a value of far that near replaces with another origin or client. An unknown value counts as another.
func replaced(far, near Layer) (old, replacement Value) {
	if old, replacement = far.Address(), near.Address(); old.Set && replacement.Set && !sameOrigin(old, replacement) {
		return old, replacement
	}
	// The credential is sent to the revocation endpoint too.
	if replacement = near[RevocationURL]; old.Set && replacement.Set && !sameOrigin(old, replacement) && !sameOrigin(far[RevocationURL], replacement) {
		return old, replacement
	}
	if old, replacement = far[ClientID], near[ClientID]; differ(old, replacement) {
		return old, replacement
	}
	return Value{}, Value{}
}

func movesAddress(far, near Layer) bool {
	return differ(far.Address(), near.Address()) || differ(far[Realm], near[Realm])
}

// mayRevokeThere is false for a revocation_url that was set for neither this server nor this credential.
func mayRevokeThere(merged Layer, layers []Layer) bool {
	url, address, credentials := merged[RevocationURL], merged.Address(), merged.Credentials()
	if !url.Known() || origin(url) == "" || sameOrigin(url, address) {
		return true // What is unknown or malformed gets its own error.
	}
	if len(credentials) == 0 {
		return url.Place <= address.Place
	}
	return slices.ContainsFunc(layers, func(l Layer) bool {
		named := l[RevocationURL]
		return sameOrigin(named, url) && (named.Place == address.Place || named.Place == credentials[0].Place)
	})
}

// differ takes an unknown value for a different one, as it may turn out to be.
func differ(a, b Value) bool { return a.Set && b.Set && (a.Unknown || b.Unknown || a.Text != b.Text) }

func sameOrigin(a, b Value) bool { return origin(a) != "" && origin(a) == origin(b) }

func origin(v Value) string {
	if v.Name == Host {
		return network.Origin(oauth.HostURL(v.Text))
	}
	return network.Origin(v.Text)
}

func notInherited(old, replacement Value) Problem {
	for _, v := range []Value{replacement, old} {
		if v.Unknown {
			return notKnown(v, " Set the credential there too: it is inherited only where the server and the client are known to be the same.")
		}
	}
	what := "server"
	if old.Name == ClientID {
		what = "client"
	}
	return Problem{
		Summary: "Credential not inherited",
		Detail: fmt.Sprintf("%s names a different %s than %s, so the credential that was set for that %s is not sent. "+
			"Beside it, set one of %s, or an %q that needs none, such as %q.", replacement, what, old, what, credentialNames(), AuthMethod, oauth.None),
		At: replacement,
	}
}

func checkMerged(merged Layer) []Problem {
	for _, s := range slices.Concat(transportArguments, clientSettings) {
		if merged[s.Name].Unknown {
			return []Problem{notKnown(merged[s.Name], "")}
		}
	}
	switch problems := check(merged); {
	case len(problems) > 0:
		return problems
	case !merged.Address().Set:
		return []Problem{Missing(Host, fmt.Sprintf("No server is named. For one that is not Keycloak, use %q (%s) or %q (%s).",
			Issuer, Issuer.Variable(), TokenURL, TokenURL.Variable()))}
	case merged[Host].Set && !merged[Realm].Set:
		return []Problem{Missing(Realm, fmt.Sprintf("%s needs a realm.", merged[Host]))}
	}
	return nil
}
