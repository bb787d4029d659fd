package oauth

import (
	"fmt"
	"net/http"
	"path"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
)

func TestRevocationHasItsOwnMethods(t *testing.T) {
	for _, c := range []struct {
		listed string
		named  Method
		ways   string
	}{{`"client_secret_basic"`, "", "PB"}, {`"client_secret_basic"`, SecretPost, "PP"}, {`"client_secret_basic","client_secret_post"`, "", "PP"}, {`"none"`, "", "PP"}} {
		issuer, ways := twoWays(t, `,"revocation_endpoint_auth_methods_supported":[`+c.listed+`]`, granted, granted)
		options, _ := testOptions()
		client := pki.Must(NewClient(t.Context(), NewSender(options), Address{Issuer: issuer}, Credential{Method: c.named, ClientID: "app", Secret: testSecret}))
		if failures := client.Revoke(t.Context(), pki.Must(client.Token(t.Context(), Request{}))); len(failures) > 0 || *ways != c.ways {
			t.Errorf("%+v gave %s and %v", c, *ways, failures)
		}
	}
}

func TestRevocationFallsBackToTheMethodThatGotTheToken(t *testing.T) {
	for _, c := range []struct {
		post, basic http.HandlerFunc
		ways        string
		failures    int
	}{
		{granted, answer(401, ""), "PBP", 0},
		{inTurn(granted, answer(401, "")), answer(401, ""), "PBP", 1},
		{granted, answer(400, `{"error":"unsupported_token_type"}`), "PB", 1},
	} {
		issuer, ways := twoWays(t, `,"revocation_endpoint_auth_methods_supported":["client_secret_basic"]`, c.post, c.basic)
		client := pki.Must(discovered(t, issuer))
		if failures := client.Revoke(t.Context(), pki.Must(client.Token(t.Context(), Request{}))); len(failures) != c.failures || *ways != c.ways {
			t.Errorf("got %s and %v, want %s", *ways, failures, c.ways)
		}
	}
}

func TestRevocationTriesItsOwnURLAsTheAudience(t *testing.T) {
	var audiences []string
	wantsItself := func(w http.ResponseWriter, r *http.Request) {
		audience := text(claimsOf(r.FormValue("client_assertion"))["aud"])
		if audiences = append(audiences, path.Base(audience)); audience != "http://"+r.Host+r.URL.Path {
			answer(401, `{"error":"invalid_client"}`)(w, r)
			return
		}
		granted(w, r)
	}
	here, elsewhere := serve(t, wantsItself), serve(t, wantsItself)
	signed := Credential{Method: SecretJWT, ClientID: "app", Assertion: Signed(pki.Must(SecretSigner(testSecret, Header{})), "app", nil)}
	for origin, want := range map[string]string{here: "[token token revoke] 0", elsewhere: "[token token] 1"} {
		audiences = nil
		options, _ := testOptions()
		client := pki.Must(NewClient(t.Context(), NewSender(options), Address{TokenURL: here + "/token", RevocationURL: origin + "/revoke"}, signed))
		failures := client.Revoke(t.Context(), pki.Must(client.Token(t.Context(), Request{})))
		if got := fmt.Sprint(audiences, len(failures)); got != want {
			t.Errorf("got the audiences and failures %s, want %s", got, want)
		}
	}
}
