package advice

import (
	"fmt"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

func adviseLifespan(atRealm bool) string {
	advice := "Use the ephemeral resource oidc_proxy, which renews its token for as long as the run lasts. Or raise the lifespan on the server."
	if atRealm {
		advice += ` Keycloak sets it under Clients > the client > Advanced > "Access Token Lifespan", or for all clients under Realm settings > Tokens.`
	}
	return advice
}

// Lifetime judges a new token's expiry against min_lifetime, which may be unset.
func Lifetime(token *oauth.Token, s settings.Redacted) (problems []settings.Problem) {
	expiry, minimum, atRealm := token.Expiry, s.Layer[settings.MinLifetime], s.AtRealm()
	switch {
	case token.NegativeExpiry:
		problems = append(problems, settings.Problem{
			Warning: true, Summary: "Negative token lifetime",
			Detail: "The server's expires_in is negative and was ignored. The token may have expired already; check the server's clock and lifespans.",
		})
	case expiry != nil && expiry.In == 0:
		problems = append(problems, settings.Problem{
			Warning: true, Summary: "Token arrived expired",
			Detail: fmt.Sprintf("The token's expiry, %s, has passed by this machine's clock. Check both clocks.", expiry.Timestamp()),
		})
	}

	switch {
	case !minimum.Set:
	case expiry == nil:
		problems = append(problems, settings.Problem{
			Warning: true, Summary: "Token lifetime unknown", At: minimum,
			Detail: fmt.Sprintf("Neither the reply nor the token says when it expires, so %s was not checked.", minimum),
		})
	case expiry.In < minimum.Duration():
		problems = append(problems, settings.Problem{
			Summary: "Token lifetime too short", At: minimum,
			Detail: fmt.Sprintf("The token lives %s, and %s asks for %s.\n\n%s Or lower %s.", seconds(expiry.In), minimum, seconds(minimum.Duration()), adviseLifespan(atRealm), minimum),
		})
	}
	return problems
}

// ExpiredInUse warns of a token that did not last.
func ExpiredInUse(expiry oauth.Expiry, atRealm bool) settings.Problem {
	return settings.Problem{
		Warning: true, Summary: "Token expired during the run",
		Detail: fmt.Sprintf("The token lived %s and expired at %s, before the run ended. "+
			"This is harmless if no call failed, as where the token served only for a single login, such as Vault's.\n\n"+
			"A token cannot be refreshed inside another provider, so later calls with it would be refused. %s With a plain token, set %q to the length of a run, so that a short token fails before anything changes.",
			seconds(expiry.In), expiry.Timestamp(), adviseLifespan(atRealm), settings.MinLifetime),
	}
}

// seconds gives both the unit of expires_in and that of min_lifetime.
func seconds(d time.Duration) string {
	if d < time.Minute {
		return d.String()
	}
	return fmt.Sprintf("%.0f seconds (%s)", d.Seconds(), d)
}
