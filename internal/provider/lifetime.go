package provider

import (
	"fmt"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
)

const adviceLifespan = `Raise the lifespan on the server. Keycloak sets it under Clients > the client > Advanced > "Access Token Lifespan", ` +
	"or for all clients under Realm settings > Tokens."

func lifetimeProblems(token *oauth.Token, r request) []problem {
	var problems []problem
	expiry, minimum := token.Expiry, r.args.get(argMinLifetime)
	switch {
	case token.NegativeExpiry:
		problems = append(problems, problem{
			warning: true, summary: "Negative token lifetime",
			detail: "The server's expires_in is negative and was ignored. The token may have expired already; check the server's clock and lifespans.",
		})
	case expiry != nil && expiry.In == 0:
		problems = append(problems, problem{
			warning: true, summary: "Token arrived expired",
			detail: fmt.Sprintf("The token's expiry, %s, has passed by this machine's clock. Check both clocks.", timestamp(expiry.At)),
		})
	}

	switch {
	case r.minLifetime == 0:
	case expiry == nil:
		problems = append(problems, problem{
			warning: true, summary: "Token lifetime unknown", at: minimum,
			detail: fmt.Sprintf("Neither the reply nor the token says when it expires, so %s was not checked.", minimum),
		})
	case expiry.In < r.minLifetime:
		problems = append(problems, problem{
			summary: "Token lifetime too short", at: minimum,
			detail: fmt.Sprintf("The token lives %s, and %s asks for %s.\n\n%s Or lower %s.", seconds(expiry.In), minimum, seconds(r.minLifetime), adviceLifespan, minimum),
		})
	}
	return problems
}

func expiredInUse(expiry oauth.Expiry) problem {
	return problem{
		warning: true, summary: "Token expired during the run",
		detail: fmt.Sprintf("The token lived %s and expired at %s, before the run was done with it. "+
			"A token cannot be refreshed inside another provider, so later calls with it may have been refused.\n\n"+
			"%s Then set %q to the length of a run, so that a short token fails before anything changes.",
			seconds(expiry.In), timestamp(expiry.At), adviceLifespan, argMinLifetime),
	}
}

// seconds gives both the unit of expires_in and that of min_lifetime.
func seconds(d time.Duration) string {
	if d < time.Minute {
		return d.String()
	}
	return fmt.Sprintf("%.0f seconds (%s)", d.Seconds(), d)
}

func timestamp(t time.Time) string { return t.UTC().Format(time.RFC3339) }
