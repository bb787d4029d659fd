package advice

import (
	"cmp"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/network"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

// forTarget replaces the remedies that speak of the token server's settings.
var forTarget = map[network.Kind]string{
	network.TimedOut: byNetwork[network.Unreachable], // The argument timeout does not apply to the target.
}

// TargetFailed describes a request that got no reply from the target of a proxy.
func TargetFailed(e *network.Error, s settings.Outline) settings.Problem {
	target := s.Layer[settings.Target]
	advice, _ := expand(cmp.Or(forTarget[e.Kind], byNetwork[e.Kind]), s, target)
	return settings.Problem{Summary: "API request failed", Detail: table([][2]string{{"Endpoint", network.Origin(target.Text)}, {"Cause", e.Cause}}) + "\n" + advice}
}
