package tokens

import (
	"slices"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/advice"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

// order is what one block asks for.
type order struct {
	client   *oauth.Client
	request  oauth.Request
	revoke   bool
	redacted settings.Redacted
}

// checkRevocation comes before the request, so that no token is issued that could not be revoked.
func (o order) checkRevocation() error {
	if !o.revoke || !o.client.WouldRevoke(o.request) {
		return nil
	}
	return o.client.CheckRevocation()
}

// judge returns how a token falls short of the order. Only a lifetime below min_lifetime is an error.
func (o order) judge(token *oauth.Token) []settings.Problem {
	problems := slices.Concat(advice.OddExpiry(token.Expiry, token.NegativeExpiry), advice.MinLifetime(token.Expiry, o.redacted))
	if o.revoke && token.Spared != oauth.NotSpared {
		problems = append(problems, advice.Spared(token.Spared, token.Expiry, o.redacted))
	}
	if ignored := o.ignoredAudiences(token); len(ignored) > 0 {
		problems = append(problems, advice.AudienceIgnored(ignored, o.redacted))
	}
	return problems
}

// ignoredAudiences names the arguments whose values Keycloak has left out of a token for client credentials.
// Another server, or another grant, may rightly answer with another name than the one that was asked for.
func (o order) ignoredAudiences(token *oauth.Token) []settings.Name {
	if !o.redacted.AtKeycloak || o.redacted.Grant().Set {
		return nil
	}
	sent := token.Access
	if o.redacted.Layer[settings.UseIDToken].Flag {
		sent = token.ID
	}
	var ignored []settings.Name
	if o.request.Audience != "" && oauth.LacksAudience(sent, o.request.Audience) {
		ignored = append(ignored, settings.Audience)
	}
	if len(o.request.Resources) > 0 && oauth.LacksAudience(sent, o.request.Resources...) {
		ignored = append(ignored, settings.Resources)
	}
	return ignored
}
