package settings

import (
	"errors"
	"fmt"
	"slices"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/keys"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/network"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
)

// AdviceHTTPS is the remedy for a plain-http URL.
const AdviceHTTPS = `Use https, or accept the risk with "allow_http = true" in the provider block`

// ValidateProvider is Validate for the provider block.
func ValidateProvider(l Layer, keyring *Keyring) []Problem {
	_, problems := readTransport(l)
	problems = slices.DeleteFunc(problems, func(p Problem) bool { return p.Warning }) // Configure gives them, once.
	problems = append(problems, Validate(l, keyring)...)
	if allow := l[AllowHTTP]; !allow.Unknown && !allow.Flag {
		problems = append(problems, checkHTTPS(l)...)
	}
	return problems
}

// Validate checks one block as far as it is known. It reads no file, as one may be written later in the run.
func Validate(l Layer, keyring *Keyring) []Problem {
	if problems := check(l); len(problems) > 0 {
		return problems
	}
	// Another layer may still give the password.
	if l[PrivateKey].Known() && !l[KeyPassword].Unknown {
		if _, _, err := (loader{Layer: l, keyring: keyring}).signer(""); !errors.Is(err, keys.ErrNoPassword) {
			return AsProblems(err)
		}
	}
	return nil
}

// check finds malformed values and conflicts, in one layer or in the settings that won.
func check(l Layer) []Problem {
	var problems []Problem
	for _, s := range everyArgument {
		var err error
		switch v := l[s.Name]; {
		case !v.Set, v.Unknown && (s.Type == String || s.Type == Integer):
		case s.Type == String && v.Text == "" && (s.Required || s.isSource):
			err = errors.New("it is empty; give it a value")
		case s.Type == String && v.Text == "" && s.Name != KeyPassword:
			err = errors.New("it is empty; give it a value, or null to leave it unset")
		case s.check != nil:
			err = s.check(v)
		}
		if err != nil {
			problems = append(problems, Invalid(l[s.Name], err))
		}
	}
	if len(problems) > 0 {
		return problems
	}
	return slices.Concat(addressConflicts(l), credentialConflicts(l), grantConflicts(l), proxyConflicts(l))
}

// A value that is unknown may turn out null, so conflicts are between known values only.
func addressConflicts(l Layer) []Problem {
	for _, keycloak := range []Value{l[Host], l[Realm]} {
		for _, other := range []Value{l[Issuer], l[TokenURL]} {
			if keycloak.Known() && other.Known() {
				advice := fmt.Sprintf("Name the server by %q and %q, or else by %q or %q.", Host, Realm, Issuer, TokenURL)
				return []Problem{conflict(keycloak, other, advice)}
			}
		}
	}
	return nil
}

func credentialConflicts(l Layer) []Problem {
	given := slices.DeleteFunc(l.ClientCredentials(), func(v Value) bool { return v.Unknown })
	if len(given) > 1 {
		return []Problem{conflict(given[1], given[0], "Each is a credential; keep one.")}
	}
	if method := l[AuthMethod]; len(given) == 0 && l.namedMethod() == oauth.PrivateKeyJWT && method.Place == InBlock && l.SignsGrant() && !l.waits() {
		return []Problem{conflict(method, l[JWTBearer], "A key that signs the grant makes no client assertion. Remove the method, or give the grant an assertion.")}
	}
	if len(given) == 0 || l[AuthMethod].Unknown {
		return nil
	}

	credential := given[0]
	method, ok := methodOf(credential, l.namedMethod())
	if !ok {
		return []Problem{conflict(l[AuthMethod], credential, methodNeeds(method)+" Give that, or change or remove the method.")}
	}
	if l.SignsGrant() {
		return nil // Options such as key_id may be meant for the key that signs the grant.
	}
	var problems []Problem
	for _, s := range clientSettings {
		if s.Name == KeyPassword && credential.Place != InBlock {
			continue // It may be for a key in a nearer layer.
		}
		// An option from a nearer layer may be meant for other blocks.
		if v := l[s.Name]; v.Known() && v.Text != "" && v.Place == credential.Place && s.optionalTo != nil && !slices.Contains(s.optionalTo, method) {
			problems = append(problems, conflict(v, credential, "It has an effect only with "+listed("", s.optionalTo)+". Remove it, or change the method."))
		}
	}
	return problems
}

// checkHTTPS is for when allow_http is off.
func checkHTTPS(l Layer) []Problem {
	var problems []Problem
	for _, n := range []Name{Host, Issuer, TokenURL, RevocationURL, Target} {
		if u, err := network.ParseURL(l[n].Text); err == nil && network.IsPlainHTTP(u) {
			problems = append(problems, Invalid(l[n], fmt.Errorf("%w. %s", network.ErrPlainHTTP, AdviceHTTPS)))
		}
	}
	return problems
}
