package settings

import (
	"os"
	"slices"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
)

// Layer holds the arguments that are set in one place, or those that won.
type Layer map[Name]Value

func environment() Layer {
	l := Layer{}
	for _, s := range clientSettings {
		if text := os.Getenv(s.Name.Variable()); text != "" {
			l[s.Name] = Value{Name: s.Name, Place: InEnvironment, Set: true, Text: text}
		}
	}
	return l
}

// First returns the first of the named arguments that is set.
func (l Layer) First(names ...Name) Value {
	for _, n := range names {
		if l[n].Set {
			return l[n]
		}
	}
	return Value{}
}

// Address is the setting that decides where the credential goes.
func (l Layer) Address() Value { return l.First(TokenURL, Issuer, Host) }

// Credentials lists the settings that give one.
func (l Layer) Credentials() []Value {
	var given []Value
	for _, s := range clientSettings {
		if s.gives != noCredential && l[s.Name].Set {
			given = append(given, l[s.Name])
		}
	}
	if slices.Contains(ambientMethods, l.namedMethod()) {
		given = append(given, l[AuthMethod])
	}
	return given
}

func (l Layer) namedMethod() oauth.Method { return oauth.Method(l[AuthMethod].Text) }

func (l Layer) dropCredential() {
	for _, s := range clientSettings {
		if s.gives != noCredential || s.optionalTo != nil || s.Name == AuthMethod {
			delete(l, s.Name)
		}
	}
}
