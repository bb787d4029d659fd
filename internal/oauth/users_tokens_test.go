package oauth

import (
	"cmp"
	"fmt"
	"slices"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/must"
)

func TestWhatRevocationSpares(t *testing.T) {
	// vendors takes the names and values of the grant's fields in turn.
	vendors := func(grantType string, fields ...string) Request {
		parameters := map[string]string{GrantTypeField: grantType}
		for field := range slices.Chunk(fields, 2) {
			parameters[field[0]] = field[1]
		}
		return Request{Grant: PlainGrant(grantType), Parameters: parameters}
	}
	byKey := func(fields ...string) Request { return vendors("urn:vendor", append(fields, "apikey", "k")...) }
	trade := func(subject, kind string) Request {
		return Request{Grant: ExchangeGrant(From(func() (string, error) { return subject, nil }), kind, "")}
	}
	issued := jwtWith(`{"sid":"s1","azp":"app","jti":"new"}`)
	online, offline := jwtWith(`{"typ":"Refresh"}`), jwtWith(`{"typ":"Offline"}`)
	for name, c := range map[string]struct {
		request               Request
		refreshInReply        string // Default: a new one.
		elsewhere, atKeycloak Spared
		keepsRefresh          bool
	}{
		"client credentials":        {},
		"a login":                   {request: loginAs("ada", "p")},
		"an offline token":          {request: vendors("refresh_token", "refresh_token", offline), elsewhere: MayEndRefresh, keepsRefresh: true},
		"one in any field":          {request: vendors("urn:vendor", "key", offline), elsewhere: MayEndRefresh, keepsRefresh: true},
		"one as the subject":        {request: trade(offline, "jwt"), elsewhere: MayEndRefresh, keepsRefresh: true},
		"an online token":           {request: vendors("refresh_token", "refresh_token", online), elsewhere: MayEndRefresh, atKeycloak: MayEndRefresh},
		"one beside an offline one": {request: vendors("refresh_token", "refresh_token", online, "key", offline), elsewhere: MayEndRefresh, atKeycloak: MayEndRefresh},
		"an opaque one":             {request: vendors("refresh_token", "refresh_token", "mine"), elsewhere: MayEndRefresh, atKeycloak: MayEndRefresh},
		"a vendor's field":          {request: byKey("refreshToken", "mine"), elsewhere: MayEndRefresh, atKeycloak: MayEndRefresh},
		"one that comes back":       {request: byKey("key", "mine"), refreshInReply: "mine", elsewhere: MayEndRefresh, atKeycloak: MayEndRefresh},
		"an actor's":                {request: byKey("actor_token", "mine", "actor_token_type", tokenTypeURN("refresh_token")), elsewhere: MayEndRefresh, atKeycloak: MayEndRefresh},
		"an exchange's subject":     {request: trade("mine", "refresh_token"), elsewhere: MayEndRefresh, atKeycloak: MayEndRefresh},
		"a vendor's unknown field":  {request: vendors("urn:vendor", "rt", "mine"), elsewhere: UnknownGrant, atKeycloak: UnknownGrant},
		"a vendor's unknown type":   {request: trade("mine", "urn:vendor:session"), elsewhere: UnknownGrant, atKeycloak: UnknownGrant},
		"a vendor's login":          {request: vendors("urn:vendor", "password", "p")},
		"asking for one":            {request: byKey("requested_token_type", tokenTypeURN("refresh_token"))},
		"a switch":                  {request: byKey("issue_refresh_token", "true")},
		"its lifetime":              {request: byKey("refresh_token_ttl", "3600")},
		"the subject comes back":    {request: trade(issued, "access_token"), elsewhere: IsUsersOwnToken, atKeycloak: IsUsersOwnToken},
		"the subject's session":     {request: trade(jwtWith(`{"sid":"s1","azp":"app"}`), "access_token"), elsewhere: SharesSession, atKeycloak: SharesSession},
		"another client's subject":  {request: trade(jwtWith(`{"sid":"s1","azp":"other"}`), "access_token")},
		"another session's":         {request: trade(jwtWith(`{"sid":"s2","azp":"app"}`), "access_token")},
	} {
		for path, want := range map[string]Spared{"/realms/r/token": c.elsewhere, keycloakTokenPath: c.atKeycloak} {
			t.Run(name+" at "+path, func(t *testing.T) {
				reply := fmt.Sprintf(`{"access_token":%q,"refresh_token":%q}`, issued, cmp.Or(c.refreshInReply, "new"))
				options, _ := testOptions()
				client := clientAt(t.Context(), t, options, serve(t, answer(200, reply))+path, withSecret)
				token := must.Value(client.Token(t.Context(), c.request))(t)
				if token.Spared != want {
					t.Errorf("got the cause %d, want %d", token.Spared, want)
				}
				if got := token.revocable(AccessToken) != ""; got != (want == NotSpared) {
					t.Errorf("the access token is revoked: got %t, want %t", got, !got)
				}
				if got := token.revocable(RefreshToken) != ""; got != (want == NotSpared && !c.keepsRefresh) {
					t.Errorf("the refresh token is revoked: got %t, want %t", got, !got)
				}
			})
		}
	}
}
