package provider

import (
	"errors"
	"fmt"
	"slices"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/keys"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
)

// validate checks one layer as far as it is known. It reads no file, as one may be written later in the run.
func (p *Provider) validate(l layer) []problem {
	if problems := l.check(); len(problems) > 0 {
		return problems
	}
	// A nearer layer may still give the password.
	if l[argKey].known() && !l[argKeyPassword].unknown {
		if _, err := p.keySigner(l); err != nil && !errors.Is(err, keys.ErrNoPassword) {
			return []problem{asProblem(err)}
		}
	}
	return nil
}

// check finds malformed values and conflicts, in one layer or in the settings that won.
func (l layer) check() []problem {
	var problems []problem
	for _, s := range settings {
		var err error
		switch v := l[s.name]; {
		case !v.known():
		case v.text == "" && s.name != argKeyPassword:
			err = errEmpty
		case s.check != nil:
			err = s.check(v.text)
		}
		if err != nil {
			problems = append(problems, invalid(l[s.name], err))
		}
	}
	if len(problems) > 0 {
		return problems
	}
	return slices.Concat(l.addressConflicts(), l.credentialConflicts())
}

// A value that is unknown may turn out null, so conflicts are between known values only.
func (l layer) addressConflicts() []problem {
	for _, keycloak := range []value{l[argHost], l[argRealm]} {
		for _, other := range []value{l[argIssuer], l[argTokenURL]} {
			if keycloak.known() && other.known() {
				advice := fmt.Sprintf("Name the server by %q and %q, or else by %q or %q.", argHost, argRealm, argIssuer, argTokenURL)
				return []problem{conflict(keycloak, other, advice)}
			}
		}
	}
	return nil
}

func (l layer) credentialConflicts() []problem {
	given := slices.DeleteFunc(l.credentials(), func(v value) bool { return v.unknown })
	if len(given) > 1 {
		return []problem{conflict(given[1], given[0], "Each is a credential; keep one.")}
	}
	if len(given) == 0 || l[argAuthMethod].unknown {
		return nil
	}

	credential := given[0]
	method, ok := l.method(credential)
	if !ok {
		return []problem{conflict(l[argAuthMethod], credential, methodNeeds(method)+" Give that, or change or remove the method.")}
	}
	var problems []problem
	for _, s := range settings {
		// An option from a nearer layer may be meant for other blocks.
		if v := l[s.name]; v.known() && v.text != "" && v.place == credential.place && s.optionalTo != nil && !slices.Contains(s.optionalTo, method) {
			problems = append(problems, conflict(v, credential, "It has an effect only with "+listed("", s.optionalTo)+". Remove it, or change the method."))
		}
	}
	return problems
}

// checkHTTPS is for when allow_http is off.
func (l layer) checkHTTPS() []problem {
	var problems []problem
	for _, n := range []name{argHost, argIssuer, argTokenURL, argRevocationURL} {
		if u, err := oauth.ParseURL(l[n].text); err == nil && oauth.IsPlainHTTP(u) {
			problems = append(problems, invalid(l[n], fmt.Errorf("%w. %s", oauth.ErrPlainHTTP, adviceHTTPS)))
		}
	}
	return problems
}
