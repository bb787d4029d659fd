package advice

import (
	"cmp"
	"fmt"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/network"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

// forTarget replaces the remedies that speak of the token server's settings.
var forTarget = map[network.Kind]string{
	network.TimedOut:             byNetwork[network.Unreachable], // The argument timeout does not apply to the target.
	network.UntrustedCertificate: "No trusted CA signed the target's certificate. Give its CA's certificate in {target_tls.ca_cert_pem}.",
	network.InvalidCertificate: "If the target's certificate is for another name than the one in {address}, give that name in {target_tls.server_name}. " +
		"If it has expired, renew it, or check this machine's clock.",
}

// TargetFailed describes a request that got no reply from the target of a proxy.
func TargetFailed(e *network.Error, block settings.Layer) settings.Problem {
	target := block[settings.Target]
	advice, _ := expand(cmp.Or(forTarget[e.Kind], byNetwork[e.Kind]), settings.Redact(block), target)
	return settings.Problem{Summary: "API request failed", Detail: table([][2]string{{"Endpoint", network.Origin(target.Text)}, {"Cause", e.Cause}}) + "\n" + advice}
}

// TargetRejects explains a 401 that a new token did not cure. It takes the token's own account of whom it is for.
func TargetRejects(tokenIsFor string, s settings.Redacted) string {
	text := "The target answered 401 to a token that had just been issued.\n" + table([][2]string{{"Token", tokenIsFor}}) +
		"\n" + `Check that the target trusts this issuer and wants this audience, and check "target", "audience", "resources" and "scopes".`
	usesID, usesHeader := s.Layer[settings.UseIDToken].Flag, s.TokenHeader() != "Authorization"
	switch {
	case s.Layer[settings.DPoP].Flag:
		return text + ` The target may also have refused the DPoP proof, which names the URL in "target": that must be the URL by which the API knows itself.`
	case usesID && usesHeader:
		return text
	case usesID:
		return text + ` A target that reads another header needs "token_header".`
	case usesHeader:
		return text + ` A target that takes only ID tokens needs "use_id_token".`
	}
	return text + ` A target that wants another kind of token needs "use_id_token", "token_header" or "dpop".`
}

// TargetRejectsEither explains the same for a request that also had the consumer's own credential.
func TargetRejectsEither(tokenIsFor string) string {
	return "A new token did not cure a 401. The request also had the consumer's own Authorization header, which is the likelier cause.\n" +
		table([][2]string{{"Token", tokenIsFor}})
}

// dateResolution is the least gap between two clocks that a Date header, in whole seconds, can show for sure.
const dateResolution = 2 * time.Second

// ProofRefused describes a target's refusal of a DPoP proof.
func ProofRefused(e *oauth.Error) settings.Problem {
	facts := table([][2]string{{"Endpoint", e.Endpoint}, {"Status", e.StatusLine()}, {"Error", e.Code}, {"Description", e.Description}, {"Trace ID", e.TraceID}})
	cure := `The proof names the URL in "target", which must be the URL by which the API knows itself. Behind a gateway or a proxy that ends TLS, the API may see another.`
	if gap := e.ClockGap.Round(time.Second); gap.Abs() > dateResolution {
		direction := "ahead of"
		if gap < 0 {
			direction = "behind"
		}
		cure = fmt.Sprintf("The target's clock is %s %s this machine's, which can make a proof invalid. %s", gap.Abs(), direction, cure)
	}
	return settings.Problem{Summary: "The target refused the DPoP proof", Detail: facts + "\n" + cure}
}

// NoIDToken is for a proxy that is to send one.
func NoIDToken(wanted settings.Value) settings.Problem {
	return settings.Problem{
		Summary: "No ID token", At: wanted,
		Detail: fmt.Sprintf(`%s is set, and the reply has no usable id_token. Add "openid" to %q. If it is there, the server gives no ID token for this grant.`, wanted, settings.Scopes),
	}
}

// NotBound is for a proxy that asked for a DPoP token, and got one of another type.
func NotBound(wanted settings.Value, tokenType string) settings.Problem {
	return settings.Problem{
		Summary: "Token not bound", At: wanted,
		Detail: fmt.Sprintf("%s is set, and the server issued a token of the type %q and not DPoP. Turn DPoP on for this client at the server, or remove %[1]s.", wanted, tokenType),
	}
}
