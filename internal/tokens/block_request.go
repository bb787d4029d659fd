package tokens

import (
	"slices"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/advice"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

// blockRequest is what one block asks for.
type blockRequest struct {
	client   *oauth.Client
	request  oauth.Request
	revoke   bool
	redacted settings.Redacted
}

// checkRevocation returns an error if the token would be revoked, and there is no endpoint for that.
// It comes before the request, so that no such token is issued.
func (r blockRequest) checkRevocation() error {
	if !r.revoke || !r.client.WouldRevoke(r.request) {
		return nil
	}
	return r.client.CheckRevocation()
}

// judge returns how a token falls short of the request. Only a lifetime below min_lifetime is an error.
func (r blockRequest) judge(token *oauth.Token) []settings.Problem {
	problems := slices.Concat(advice.OddExpiry(token.Expiry, token.NegativeExpiry), advice.MinLifetime(token.Expiry, r.redacted))
	if r.revoke && token.Spared != oauth.NotSpared {
		problems = append(problems, advice.Spared(token.Spared, token.Expiry, r.redacted))
	}
	if ignored := r.ignoredAudiences(token); len(ignored) > 0 {
		problems = append(problems, advice.AudienceIgnored(ignored, r.redacted))
	}
	return problems
}

// ignoredAudiences names the arguments whose values Keycloak has left out of a token for client credentials.
// Another server, or another grant, may rightly answer with another name than the one that was asked for.
func (r blockRequest) ignoredAudiences(token *oauth.Token) []settings.Name {
	if !r.redacted.AtKeycloak || r.redacted.Grant().Set {
		return nil
	}
	sent := token.Access
	if r.redacted.Layer[settings.UseIDToken].Flag {
		sent = token.ID
	}
	var ignored []settings.Name
	if r.request.Audience != "" && oauth.LacksAudience(sent, r.request.Audience) {
		ignored = append(ignored, settings.Audience)
	}
	if len(r.request.Resources) > 0 && oauth.LacksAudience(sent, r.request.Resources...) {
		ignored = append(ignored, settings.Resources)
	}
	return ignored
}
