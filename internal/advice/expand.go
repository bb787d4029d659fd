package advice

import (
	"regexp"
	"strings"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

var placeholder = regexp.MustCompile(`\{[a-z_.]+\}`)

// expand replaces each {name} with that argument, and where it is set or can be.
// It also returns the argument that the diagnostic points at: the credential, else the first that is set.
func expand(text string, s settings.Redacted, address settings.Value) (string, settings.Value) {
	credential := settings.Unset(settings.ClientCert)
	if given := s.ClientCredentials(); len(given) > 0 && !strings.HasSuffix(given[0].Text, "tls_client_auth") {
		credential = given[0]
	}
	source := s.GrantSource()
	if !source.Set {
		source = s.First(settings.PrivateKey, settings.PrivateKeyFile)
	}
	special := map[settings.Name]settings.Value{"address": address, "credential": credential, "source": source, "realm": s.First(settings.Realm, address.Name)}

	var at settings.Value
	text = placeholder.ReplaceAllStringFunc(text, func(match string) string {
		name := settings.Name(strings.Trim(match, "{}"))
		v, ok := special[name]
		if !ok {
			if v = s.Layer[name]; !v.Set {
				v = settings.Unset(name)
			}
		}
		if !at.Set || name == "credential" && v.Quotable() {
			at = v
		}
		return v.String()
	})
	return text, at
}
