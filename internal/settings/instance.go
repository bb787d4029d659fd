package settings

import (
	"maps"
	"slices"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
)

// Instance is the settings of one provider instance: its block, and the environment.
type Instance struct {
	Options oauth.Options

	keyring          *Keyring
	environment, own Layer
}

// Configure reports no setting that is missing or unknown, as a block may yet give it or not need it.
func Configure(own Layer, keyring *Keyring) (*Instance, []Problem) {
	options, problems := readTransport(own)
	return &Instance{options, keyring, environment(), own}, slices.Concat(problems, warnIfUnchecked(own[Insecure], CACert, "the credential and the token"), checkProxyVariables())
}

// Resolve gives all that a block needs to ask for its token.
func (i *Instance) Resolve(block Layer) (*Resolved, []Problem) {
	layers := []Layer{maps.Clone(i.environment), maps.Clone(i.own), maps.Clone(block)}
	if !block[Revoke].Flag {
		for _, l := range layers {
			delete(l, RevocationURL) // This block does not use it, so an unknown or foreign one must not stop it.
		}
	}
	merged, problems := merge(layers...)
	if len(problems) == 0 && !i.Options.AllowHTTP {
		problems = checkHTTPS(merged)
	}
	if len(problems) > 0 {
		return nil, problems
	}

	from := loader{Layer: merged, keyring: i.keyring, fartherPassword: i.keyPassword()}
	grant, err := from.grant()
	if err != nil {
		return nil, AsProblems(err)
	}
	credential, err := from.credential()
	if err != nil {
		return nil, AsProblems(err)
	}
	return &Resolved{
		Address:    addressOf(merged),
		Credential: credential,
		Request:    requestOf(merged, grant),
		merged:     merged,
		dropped:    dropped(merged, layers...),
		options:    &i.Options,
	}, nil
}

// keyPassword is that of the provider block, else of the environment, whatever key, client or server is set beside it.
// Unlike a credential it can serve any key, as it is never sent.
func (i *Instance) keyPassword() Value {
	if i.own[KeyPassword].Set {
		return i.own[KeyPassword]
	}
	return i.environment[KeyPassword]
}
