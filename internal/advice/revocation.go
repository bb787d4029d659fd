package advice

import (
	"fmt"
	"strings"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

var whySpared = map[oauth.Spared]string{
	oauth.MayEndRefresh:   "the request carries your refresh token, and this server may end that along with the access token (RFC 7009, 2.1)",
	oauth.UnknownGrant:    "the provider does not know what this grant carries. If that is a refresh token, the server may end it along with the access token",
	oauth.IsUsersOwnToken: "the server handed back the token that the request carries, which is your own",
	oauth.SharesSession:   "the subject token is this client's own, and the server may end its session along with the new token, as Keycloak does",
}

// Spared warns, as a block opens, that revoke_on_close will do nothing.
func Spared(why oauth.Spared, expiry *oauth.Expiry, s settings.Redacted) settings.Problem {
	life := "The token stays valid until it expires, and the server does not say when that is."
	if expiry != nil {
		life = fmt.Sprintf("The token stays valid for %s.", seconds(expiry.In))
	}
	revoke := s.Setting(settings.Revoke)
	return settings.Problem{
		Warning: true, Summary: "Token will not be revoked", At: revoke,
		Detail: fmt.Sprintf("%s revokes nothing here: %s. %s\n\nKeep its lifespan short on the server. Removing %[1]s ends this warning.", revoke, whySpared[why], life),
	}
}

// NoRevocationEndpoint returns the error of a block that is to revoke, at a server that names no place for that.
func NoRevocationEndpoint(s settings.Redacted) settings.Problem {
	revoke := s.Setting(settings.Revoke)
	p := settings.Missing(settings.RevocationURL, fmt.Sprintf("%s needs a revocation endpoint, and none is known for this server, so no token was requested.", revoke))
	p.At = revoke
	return p
}

// NotRevoked warns of a failed revocation. cause is the detail of that failure.
func NotRevoked(kind oauth.TokenKind, cause string) settings.Problem {
	detail := fmt.Sprintf("%s\n\nThe %s may stay valid until it expires.", cause, strings.ReplaceAll(string(kind), "_", " "))
	return settings.Problem{Warning: true, Summary: "Token not revoked", Detail: detail}
}
