package oauth

import (
	"bytes"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"

	utf "golang.org/x/text/encoding/unicode"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/redact"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/must"
)

func compressed[W io.WriteCloser](newWriter func(io.Writer) W, text string) string {
	var buffer bytes.Buffer
	w := newWriter(&buffer)
	fmt.Fprint(w, text)
	_ = w.Close()
	return buffer.String()
}

func bareDeflate(w io.Writer) *flate.Writer {
	writer, _ := flate.NewWriter(w, flate.DefaultCompression) // Only a level out of range is an error.
	return writer
}

func utf16(order utf.Endianness, mark utf.BOMPolicy, text string) string {
	encoded, _ := utf.UTF16(order, mark).NewEncoder().String(text) // Every text has a UTF-16 form.
	return encoded
}

func jwtWith(payload string) string {
	return "eyJhbGciOiJSUzI1NiJ9." + base64.RawURLEncoding.EncodeToString([]byte(payload)) + ".c2ln"
}

// wrappings are the ways that servers send a good body, for any step.
var wrappings = map[string]func(body string) http.HandlerFunc{
	"plain":            func(b string) http.HandlerFunc { return answer(200, b, "Content-Type: application/json") },
	"201":              func(b string) http.HandlerFunc { return answer(201, b) },
	"labelled as text": func(b string) http.HandlerFunc { return answer(200, b, "Content-Type: text/plain") },
	"labelled as HTML": func(b string) http.HandlerFunc { return answer(200, "\r\n "+b+"\n", "Content-Type: text/html") },
	"labelled as form": func(b string) http.HandlerFunc {
		return answer(200, b, "Content-Type: application/x-www-form-urlencoded")
	},
	"in a list":         func(b string) http.HandlerFunc { return answer(200, "["+b+"]") },
	"text after":        func(b string) http.HandlerFunc { return answer(200, b+"<!-- 3 ms -->") },
	"UTF-8 mark":        func(b string) http.HandlerFunc { return answer(200, "\ufeff"+b) },
	"UTF-16":            func(b string) http.HandlerFunc { return answer(200, utf16(utf.LittleEndian, utf.UseBOM, b)) },
	"UTF-16LE, no mark": func(b string) http.HandlerFunc { return answer(200, utf16(utf.LittleEndian, utf.IgnoreBOM, b)) },
	"UTF-16BE, no mark": func(b string) http.HandlerFunc { return answer(200, utf16(utf.BigEndian, utf.IgnoreBOM, b)) },
	"gzip": func(b string) http.HandlerFunc {
		return answer(200, compressed(gzip.NewWriter, b), "Content-Encoding: gzip")
	},
	"gzip, no label": func(b string) http.HandlerFunc { return answer(200, compressed(gzip.NewWriter, b)) },
	"gzip twice": func(b string) http.HandlerFunc {
		return answer(200, compressed(gzip.NewWriter, compressed(gzip.NewWriter, b)))
	},
	"label, no gzip":    func(b string) http.HandlerFunc { return answer(200, b, "Content-Encoding: gzip") },
	"label, no deflate": func(b string) http.HandlerFunc { return answer(200, b, "Content-Encoding: deflate") },
	"zlib": func(b string) http.HandlerFunc {
		return answer(200, compressed(zlib.NewWriter, b), "Content-Encoding: deflate")
	},
	"bare deflate": func(b string) http.HandlerFunc {
		return answer(200, compressed(bareDeflate, b), "Content-Encoding: deflate")
	},
}

// steps run each kind of request against one URL.
var steps = map[Step]func(t *testing.T, options Options, url string) error{
	StepToken: func(t *testing.T, options Options, url string) error {
		token, err := tokenFrom(t, options, url)
		if err == nil && token.Access != "t" {
			t.Errorf(`got token %q, want "t"`, token.Access)
		}
		return err
	},
	StepDiscovery: func(t *testing.T, options Options, url string) error {
		_, err := NewClient(t.Context(), NewSender(options), Address{Issuer: url}, withSecret)
		return err
	},
	StepRevocation: func(t *testing.T, options Options, url string) error {
		return clientAt(t.Context(), t, options, url, withSecret).Revoke(t.Context(), &Token{Access: "the-access-token", method: SecretPost}, AccessToken)
	},
}

func TestGoodRepliesHoweverWrapped(t *testing.T) {
	for step, run := range steps {
		for name, wrap := range wrappings {
			t.Run(string(step)+"/"+name, func(t *testing.T) {
				url := serve(t, func(w http.ResponseWriter, r *http.Request) {
					wrap(fmt.Sprintf(`{"access_token":"t","issuer":"http://%s","token_endpoint":"http://%[1]s/token"}`, r.Host))(w, r)
				})
				options, _ := testOptions()
				if err := run(t, options, url); err != nil {
					t.Error(err)
				}
			})
		}
	}
}

var refusals = []struct {
	name    string
	status  int
	body    string
	headers []string
	kind    Kind
	words   []string
}{
	{"standard", 400, `{"error":"invalid_request","error_description":"no grant"}`, nil, Refused, []string{"400 Bad Request", "invalid_request", "no grant"}},
	{"under 200", 200, `{"error":"incorrect_client_credentials"}`, nil, Refused, []string{"200", "incorrect_client_credentials"}},
	{"form under 200", 200, `error=bad_code&error_description=It+is+wrong`, nil, Refused, []string{"bad_code", "It is wrong"}},
	{"numbered under 200", 200, `{"errcode":40013,"errmsg":"invalid appid"}`, nil, Refused, []string{"40013", "invalid appid"}},
	{"no success under 200", 200, `{"success":false,"message":"locked"}`, nil, Refused, []string{"locked"}},
	{"Okta", 400, `{"errorCode":"invalid_client","errorSummary":"unknown app","errorId":"oae7x"}`, nil, Refused, []string{"400", "invalid_client", "unknown app", "oae7x"}},
	{
		"Entra", 401, `{"error":"invalid_client","error_description":"AADSTS7000215: no\r\nmore","trace_id":"0f8fad5b-d9cb-469f-a165-70867728950e"}`, nil, Refused,
		[]string{"AADSTS7000215: no more", "0f8fad5b-d9cb-469f-a165-70867728950e"},
	},
	{"nested", 403, `{"error":{"code":403,"message":"denied"}}`, nil, Refused, []string{"denied"}},
	{"list of errors", 422, `{"errors":[{"code":"E1","detail":"bad app"}]}`, nil, Refused, []string{"E1", "bad app"}},
	{"list of texts", 400, `{"errors":["permission denied"]}`, nil, Refused, []string{"permission denied"}},
	{"problem details", 400, `{"title":"Bad","detail":"no such tenant","traceId":"00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01"}`, nil, Refused, []string{"no such tenant", "00-0af765"}},
	{"fault", 401, `{"fault":{"faultstring":"Invalid key"}}`, nil, Refused, []string{"Invalid key"}},
	{"message and header", 403, `{"message":"Forbidden here"}`, []string{"X-Request-Id: r-9"}, Refused, []string{"Forbidden here", "r-9"}},
	{"header only", 401, ``, []string{`WWW-Authenticate: Basic error="invalid_client", error_description="who?"`}, Refused, []string{"invalid_client", "who?"}},
	{"Latin-1", 400, "{\"error\":\"x\",\"error_description\":\"ung\xfcltig\"}", nil, Refused, []string{"ungültig"}},
	{"gzipped", 400, compressed(gzip.NewWriter, `{"error":"invalid_scope"}`), nil, Refused, []string{"invalid_scope"}},
	{"plain text", 403, "RBAC: access denied\n", nil, Refused, []string{"RBAC: access denied"}},
	{"web page", 403, "<!DOCTYPE html><TITLE>Blocked by\n gate &amp; co</TITLE>", nil, Refused, []string{"403", "Blocked by gate & co"}},
	{"login page", 200, "<html><title>Sign in</title>", nil, Unusable, []string{"200", "Sign in", "web page"}},
	{"redirect", 301, "", []string{"Location: https://other.test/token/?key=hidden"}, Redirected, []string{"301", "https://other.test/token/?key=..."}},
	{"location that is no redirect", 401, `{"error":"invalid_client"}`, []string{"Location: https://other.test/login"}, Refused, []string{"invalid_client"}},
	{"too large", 200, `{"access_token":"` + strings.Repeat("a", maxBodySize) + `"}`, nil, Unusable, []string{"larger than 1 MiB"}},
	{"too large inflated", 200, compressed(gzip.NewWriter, strings.Repeat(" ", 8*maxBodySize)), nil, Unusable, []string{"larger than 1 MiB"}},
}

func TestRefusals(t *testing.T) {
	for step, run := range steps {
		for _, c := range refusals {
			t.Run(string(step)+"/"+c.name, func(t *testing.T) {
				options, _ := testOptions()
				failure := wantFailure(t, run(t, options, serve(t, answer(c.status, c.body, c.headers...))), c.kind, c.words...)
				if failure.Step != step {
					t.Errorf("got the step %q, want %q", failure.Step, step)
				}
				if failure.Attempts != 1 {
					t.Errorf("got %d attempts, want 1", failure.Attempts)
				}
			})
		}
	}
}

func TestUnusableBodyIsNotShown(t *testing.T) {
	for _, status := range []int{200, 400} {
		t.Run(http.StatusText(status), func(t *testing.T) {
			for _, body := range []string{
				`{"access_token":"hush123","expires_`, `hush123`, `"hush123"`, `{"data":{"access_token":"hush123"}}`,
				`{"accessToken":"hush123"}`, `<OAuth><access_token>hush123</access_token></OAuth>`, `{"access_token":"hush\n123"}`,
				`callback({"access_token": "hush123"})`, `{"error":"x","error_description":"got hush123","refresh_token":"hush123"}`,
				"access_token: hush123\nexpires_in: 300",
			} {
				options, _ := testOptions()
				_, err := tokenFrom(t, options, serve(t, answer(status, body)))
				if err == nil {
					t.Fatalf("%d %s: got no error, want one", status, body)
				}
				if strings.Contains(err.Error(), "hush") {
					t.Errorf("%d %s: want no 'hush' in:\n%s", status, body, err.Error())
				}
				if !strings.Contains(err.Error(), fmt.Sprint(status)) {
					t.Errorf("%d %s: want %q in:\n%s", status, body, fmt.Sprint(status), err.Error())
				}
			}
		})
	}
}

func TestTokenFields(t *testing.T) {
	large, asked := strings.Repeat("x", 100_000), []string{"asked"}
	cases := []struct {
		name string
		body string
		want Token
	}{
		{"only a token", `{"access_token":"t"}`, Token{Access: "t", Type: "Bearer", Scopes: asked}},
		{"form", "access_token=t&token_type=bearer&scope=a%2Cb+c\n", Token{Access: "t", Type: "Bearer", Scopes: []string{"a", "b", "c"}}},
		{"empty scope", `{"access_token":"t","token_type":"BearerToken","scope":""}`, Token{Access: "t", Type: "Bearer"}},
		{"list of scopes", `{"access_token":"t","token_type":"N_A","scope":["a","b",{}]}`, Token{Access: "t", Type: "N_A", Scopes: []string{"a", "b"}}},
		{"fields of other types", `{"access_token":"t","token_type":null,"scope":{"a":1}}`, Token{Access: "t", Type: "Bearer", Scopes: asked}},
		{"all three tokens", `{"access_token":"t","error":"","refresh_token":"r","id_token":"i"}`, Token{Access: "t", Type: "Bearer", Scopes: asked, Refresh: "r", ID: "i"}},
		{"large token", `{"access_token":"` + large + `"}`, Token{Access: large, Type: "Bearer", Scopes: asked}},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			options, _ := testOptions()
			got := must.Value(tokenFrom(t, options, serve(t, answer(200, c.body))))(t)
			got.Other, got.secrets, got.method = nil, nil, ""
			if fmt.Sprint(*got) != fmt.Sprint(c.want) {
				t.Errorf("got %.80s, want %.80s", fmt.Sprint(*got), fmt.Sprint(c.want))
			}
		})
	}
}

func TestClaims(t *testing.T) {
	if got := claimsOf(jwtWith(`{"sub":"app","n":12345678901234567890}`)); fmt.Sprint(got) != "map[n:12345678901234567890 sub:app]" {
		t.Errorf("got %v, want sub, and n with all its digits", got)
	}
	for _, opaque := range []string{"abc123", "a.b.c", "a.b.c.d.e", jwtWith(`[{}]`), jwtWith(`null`), jwtWith(`{"cut`), "v2.e30.x"} {
		t.Run(opaque, func(t *testing.T) {
			if got := claimsOf(opaque); got != nil {
				t.Errorf("%s gave %v, want no claims", opaque, got)
			}
		})
	}
}

func TestRevocationAccepts(t *testing.T) {
	for _, handler := range []http.HandlerFunc{answer(200, ""), answer(204, ""), answer(200, "OK"), answer(200, `{"error":"invalid_token"}`)} {
		t.Run("", func(t *testing.T) {
			options, _ := testOptions()
			if err := steps[StepRevocation](t, options, serve(t, handler)); err != nil {
				t.Error(err)
			}
		})
	}
}

// FuzzReply wants a sound token or a short, printable failure without the secret, whatever the bytes.
func FuzzReply(f *testing.F) {
	for _, c := range refusals {
		if len(c.body) < 1000 {
			f.Add(c.status, "", []byte(c.body))
		}
	}
	good := `{"access_token":"` + jwtWith(`{"exp":1900000000}`) + `","expires_in":"1.5","scope":["a"],"expires_on":"2030-01-01T00:00:00Z"}`
	f.Add(200, "", []byte(good))
	f.Add(200, "", []byte(`{"a":`+strings.Repeat(`[{"\"":`, 101)+"1"+strings.Repeat("}]", 101)+","+good[1:]))
	f.Add(200, "deflate", []byte(compressed(bareDeflate, good)))
	f.Add(200, "", []byte(utf16(utf.BigEndian, utf.UseBOM, "access_token=t&expires_in=300")))
	f.Add(401, "", []byte(`{"error":"bad `+testSecret+`","error_description":"`+testSecret+`"}`))

	f.Fuzz(func(t *testing.T, status int, label string, body []byte) {
		r := &reply{status: status, sent: time.Now(), header: http.Header{"Content-Encoding": {label}, "Location": {label}, "Retry-After": {label}}}
		if r.read(bytes.NewReader(body)) != nil {
			return
		}
		if token, err := readToken(r, Request{}); err == nil {
			if token.Access == "" {
				t.Fatalf("got no access token in %+v, want one", token)
			}
			if !utf8.ValidString(token.Access + token.Refresh + token.ID + token.Type + strings.Join(token.Scopes, " ")) {
				t.Fatalf("got %+v, want only valid UTF-8", token)
			}
			if e := token.Expiry; e != nil && (e.In < 0 || e.In > maxLifetime || e.In%time.Second != 0) {
				t.Fatalf("got the expiry %+v, want whole seconds from 0 to maxLifetime", e)
			}
		}
		e := (&call{sender: &Sender{}, secrets: redact.Secrets{testSecret}}).refusalError(r)
		for _, shown := range []string{e.Code, e.Description, e.Title, e.TraceID, e.Cause} {
			if strings.Contains(shown, testSecret[:12]) {
				t.Fatalf("got %q, want no part of the secret", shown)
			}
			if got := utf8.RuneCountInString(shown); got > 450 {
				t.Fatalf("got %d characters, want at most 450", got)
			}
			if slices.ContainsFunc([]rune(shown), unicode.IsControl) {
				t.Fatalf("got %q, want no control character", shown)
			}
		}
	})
}
