package oauth

import (
	"net/http"
	"path"
	"slices"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/must"
)

func getAndRevoke(t *testing.T, client *Client) error {
	t.Helper()
	return client.Revoke(t.Context(), must.Value(client.Token(t.Context(), Request{}))(t), AccessToken)
}

func TestMethodsOfARevocation(t *testing.T) {
	refused := answer(401, "")
	for _, c := range []struct {
		name         string
		listed       []Method // By discovery, for revocation.
		named        Method
		post, basic  http.HandlerFunc
		revocationBy []Method
		fails        bool
	}{
		{name: "the one listed", listed: []Method{SecretBasic}, post: granted, basic: granted, revocationBy: []Method{SecretBasic}},
		{name: "a named one stays", listed: []Method{SecretBasic}, named: SecretPost, post: granted, revocationBy: []Method{SecretPost}},
		{name: "the token's, if listed", listed: []Method{SecretBasic, SecretPost}, post: granted, revocationBy: []Method{SecretPost}},
		{name: "the token's, if none fits", listed: []Method{None}, post: granted, revocationBy: []Method{SecretPost}},
		{name: "the token's after a refusal", listed: []Method{SecretBasic}, post: granted, basic: refused, revocationBy: []Method{SecretBasic, SecretPost}},
		{name: "both refused", listed: []Method{SecretBasic}, post: inTurn(granted, refused), basic: refused, revocationBy: []Method{SecretBasic, SecretPost}, fails: true},
		{name: "no other way is left", post: inTurn(granted, refused), revocationBy: []Method{SecretPost}, fails: true},
		{
			name: "the client is not at fault", listed: []Method{SecretBasic}, post: granted, basic: answer(400, `{"error":"unsupported_token_type"}`),
			revocationBy: []Method{SecretBasic}, fails: true,
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			issuer, methods := twoMethods(t, map[string]any{"revocation_endpoint_auth_methods_supported": c.listed}, c.post, c.basic)
			options, _ := testOptions()
			client := must.Value(NewClient(t.Context(), NewSender(options), Address{Issuer: issuer}, Credential{Method: c.named, ClientID: "app", Secret: testSecret}))(t)
			err := getAndRevoke(t, client)
			want := append([]Method{SecretPost}, c.revocationBy...)
			if (err != nil) != c.fails {
				t.Errorf("got the error %v, want one: %t", err, c.fails)
			}
			if !slices.Equal(*methods, want) {
				t.Errorf("got the methods %v, want %v", *methods, want)
			}
		})
	}
}

func TestRevocationTriesItsOwnURLAsTheAudience(t *testing.T) {
	for _, c := range []struct {
		name        string
		otherOrigin bool
		audiences   []string
	}{
		{name: "at the token endpoint's origin", audiences: []string{"token", "token", "revoke"}},
		{name: "not at another", otherOrigin: true, audiences: []string{"token", "token"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			var audiences []string
			wantsItself := func(w http.ResponseWriter, r *http.Request) {
				audience := text(claimsOf(r.FormValue("client_assertion"))["aud"])
				audiences = append(audiences, path.Base(audience))
				if audience != "http://"+r.Host+r.URL.Path {
					answer(401, `{"error":"invalid_client"}`)(w, r)
					return
				}
				granted(w, r)
			}
			origin := serve(t, wantsItself)
			address := Address{TokenURL: origin + "/token", RevocationURL: origin + "/revoke"}
			if c.otherOrigin {
				address.RevocationURL = serve(t, wantsItself) + "/revoke"
			}
			signed := Credential{Method: SecretJWT, ClientID: "app", Assertion: Signed(must.Value(SecretSigner(testSecret, Header{}))(t), "app", nil)}
			options, _ := testOptions()
			err := getAndRevoke(t, must.Value(NewClient(t.Context(), NewSender(options), address, signed))(t))
			if (err != nil) != c.otherOrigin {
				t.Errorf("got the error %v, want one: %t", err, c.otherOrigin)
			}
			if !slices.Equal(audiences, c.audiences) {
				t.Errorf("got the audiences %v, want %v", audiences, c.audiences)
			}
		})
	}
}
