package oauth

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
)

// twoWays answers post and Basic differently, and records the way of each request.
func twoWays(t *testing.T, metadata string, post, basic http.HandlerFunc) (issuer string, ways *string) {
	t.Helper()
	ways = new(string)
	return serve(t, func(w http.ResponseWriter, r *http.Request) {
		user, password, isBasic := r.BasicAuth()
		switch {
		case r.Method == http.MethodGet:
			fmt.Fprintf(w, `{"issuer":"http://%s","token_endpoint":"http://%[1]s/t","revocation_endpoint":"http://%[1]s/r"%s}`, r.Host, metadata)
		case isBasic && (strings.Contains(user+password, "+") || r.FormValue("client_secret") != ""):
			t.Errorf("got %s:%s and %v", user, password, r.Form)
		case isBasic:
			*ways += "B"
			basic(w, r)
		default:
			*ways += "P"
			post(w, r)
		}
	}), ways
}

var granted = answer(200, `{"access_token":"t"}`)

func TestBasicIsTriedAndRemembered(t *testing.T) {
	invalidClient := answer(400, `{"error":"invalid_client"}`)
	for name, c := range map[string]struct {
		metadata    string
		post, basic http.HandlerFunc
		edit        func(*Options, *Address, *Credential)
		ways, fails string // Of two blocks in turn.
	}{
		"post works":     {post: granted, ways: "PP"},
		"invalid_client": {post: invalidClient, basic: granted, ways: "PBB"},
		"401":            {post: answer(401, ""), basic: granted, ways: "PBB", metadata: `,"token_endpoint_auth_methods_supported":["client_secret_post","client_secret_basic"]`},
		"bare 403":       {post: answer(403, ""), basic: granted, ways: "PBB"},
		"both refused":   {post: answer(401, `{"error":"first"}`), basic: answer(401, `{"error":"second"}`), ways: "PBPB", fails: "first"},
		"then the scope": {post: invalidClient, basic: answer(400, `{"error":"invalid_scope"}`), ways: "PBB", fails: "invalid_scope"},

		"not listed":      {post: invalidClient, ways: "PP", fails: "invalid_client", metadata: `,"token_endpoint_auth_methods_supported":["client_secret_post"]`},
		"wrong password":  {post: answer(401, `{"error":"invalid_grant"}`), ways: "PP", fails: "invalid_grant"},
		"403 with a code": {post: answer(403, `{"error":"access_denied"}`), ways: "PP", fails: "access_denied"},
		"a gateway's 403": {post: answer(403, `<title>Blocked</title>`), ways: "PP", fails: "Blocked"},
		"named method":    {post: invalidClient, ways: "PP", fails: "invalid_client", edit: func(_ *Options, _ *Address, c *Credential) { c.Method = SecretPost }},
		"token_url":       {post: invalidClient, ways: "PP", fails: "invalid_client", edit: func(_ *Options, a *Address, _ *Credential) { a.TokenURL = a.Issuer }},
		"header in use": {post: invalidClient, ways: "PP", fails: "invalid_client",
			edit: func(o *Options, _ *Address, _ *Credential) {
				o.Headers = http.Header{"Authorization": {"Bearer gateway"}}
			}},
	} {
		t.Run(name, func(t *testing.T) {
			issuer, ways := twoWays(t, c.metadata, c.post, c.basic)
			options, _ := testOptions()
			address, credential := Address{Issuer: issuer}, withSecret
			if c.edit != nil {
				c.edit(&options, &address, &credential)
			}
			sender := NewSender(options)
			for range 2 {
				_, err := pki.Must(NewClient(t.Context(), sender, address, credential)).Token(t.Context(), Request{})
				if c.fails == "" && err != nil || c.fails != "" && (wantFailure(t, err, Refused, c.fails).AlsoTried != "") != (c.ways == "PBPB") {
					t.Errorf("got %#v", err)
				}
			}
			credential.ClientID = "another"
			_, _ = pki.Must(NewClient(t.Context(), sender, address, credential)).Token(t.Context(), Request{})
			if !strings.HasPrefix(*ways, c.ways+"P") {
				t.Errorf("got %s, want %s and post first for another client", *ways, c.ways)
			}
		})
	}
}

func TestTriesThatFailDifferentlyAreBothShown(t *testing.T) {
	wrongMethod, failed := answer(401, `{"error":"invalid_client","error_description":"wrong method"}`), answer(401, `{"error":"invalid_client","error_description":"failed"}`)
	for _, c := range []struct {
		post, basic http.HandlerFunc
		want        string
	}{
		{wrongMethod, failed, "wrong method [by client_secret_basic: 401 Unauthorized: invalid_client: failed]"},
		{failed, failed, "failed []"},
		{failed, answer(400, `{"error":"invalid_grant","error_description":"reuse"}`), "reuse [by client_secret_post: 401 Unauthorized: invalid_client: failed]"},
		{inTurn(answer(504, ""), answer(400, `{"error":"invalid_grant","error_description":"reuse"}`)), nil, "reuse [earlier: 504 Gateway Timeout]"},
		{inTurn(answer(503, "down now"), answer(502, ""), answer(503, "down now")), nil, "down now [earlier: 502 Bad Gateway]"},
		{answer(503, "down now"), nil, "down now []"},
	} {
		issuer, _ := twoWays(t, "", c.post, c.basic)
		_, err := pki.Must(discovered(t, issuer)).Token(t.Context(), Request{})
		if e := wantFailure(t, err, Refused); fmt.Sprint(e.Description, " ", e.Others) != c.want {
			t.Errorf("got %q and %q, want %s", e.Description, e.Others, c.want)
		}
	}
}
