package oauth

import (
	"cmp"
	"fmt"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/must"
)

func TestWhatRevocationSpares(t *testing.T) {
	vendors := func(grantType, field, value string) Request {
		return Request{Grant: PlainGrant(grantType), Parameters: map[string]string{GrantTypeField: grantType, field: value}}
	}
	trade := func(subject, kind string) Request {
		return Request{Grant: ExchangeGrant(From(func() (string, error) { return subject, nil }), kind, "")}
	}
	issued := jwtWith(`{"sid":"s1","azp":"app","jti":"new"}`)
	for name, c := range map[string]struct {
		request               Request
		refreshInReply        string // Default: a new one.
		elsewhere, atKeycloak Spared
		keepsRefresh          bool
	}{
		"client credentials":       {},
		"the refresh grant":        {request: vendors("refresh_token", "refresh_token", "mine"), elsewhere: MayEndRefresh, keepsRefresh: true},
		"a vendor's refresh grant": {request: vendors("urn:vendor:refresh", "token", "mine"), elsewhere: MayEndRefresh, keepsRefresh: true},
		"a vendor's field":         {request: vendors("urn:vendor", "refreshToken", "mine"), elsewhere: MayEndRefresh, keepsRefresh: true},
		"an offline token in any":  {request: vendors("urn:vendor", "key", jwtWith(`{"typ":"Offline"}`)), elsewhere: MayEndRefresh, keepsRefresh: true},
		"one that comes back":      {request: vendors("urn:vendor", "key", "mine"), refreshInReply: "mine", elsewhere: MayEndRefresh, keepsRefresh: true},
		"an actor's":               {request: vendors("urn:vendor", "actor_token_type", tokenTypeURN("refresh_token")), elsewhere: MayEndRefresh, keepsRefresh: true},
		"an exchange's subject":    {request: trade("mine", "refresh_token"), elsewhere: MayEndRefresh, keepsRefresh: true},
		"asking for one":           {request: vendors("urn:vendor", "requested_token_type", tokenTypeURN("refresh_token"))},
		"a switch":                 {request: vendors("urn:vendor", "issue_refresh_token", "true")},
		"its lifetime":             {request: vendors("urn:vendor", "refresh_token_ttl", "3600")},
		"the subject comes back":   {request: trade(issued, "access_token"), elsewhere: IsUsersOwnToken, atKeycloak: IsUsersOwnToken},
		"the subject's session":    {request: trade(jwtWith(`{"sid":"s1","azp":"app"}`), "access_token"), elsewhere: SharesSession, atKeycloak: SharesSession},
		"another client's subject": {request: trade(jwtWith(`{"sid":"s1","azp":"other"}`), "access_token")},
		"another session's":        {request: trade(jwtWith(`{"sid":"s2","azp":"app"}`), "access_token")},
	} {
		for path, want := range map[string]Spared{"/realms/r/token": c.elsewhere, keycloakTokenPath: c.atKeycloak} {
			t.Run(name+" at "+path, func(t *testing.T) {
				reply := fmt.Sprintf(`{"access_token":%q,"refresh_token":%q}`, issued, cmp.Or(c.refreshInReply, "new"))
				options, _ := testOptions()
				client := clientAt(t.Context(), t, options, serve(t, answer(200, reply))+path, withSecret)
				token := must.Value(client.Token(t.Context(), c.request))(t)
				revokesAccess, revokesRefresh := token.revocable(AccessToken) != "", token.revocable(RefreshToken) != ""
				if token.Spared != want || revokesAccess != (want == NotSpared) || revokesRefresh != (revokesAccess && !c.keepsRefresh) {
					t.Errorf("got the cause %d; it revokes the access token: %t, and the refresh token: %t", token.Spared, revokesAccess, revokesRefresh)
				}
			})
		}
	}
}
