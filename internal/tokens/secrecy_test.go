package tokens

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"flag"
	"fmt"
	"html"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/dpop"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
)

// Flags on the command line are parsed later, and override these.
func init() {
	_ = flag.Set("rapid.seed", "1")
	_ = flag.Set("rapid.checks", "2000")
}

// echoes are the ways that a server might repeat a value.
var echoes = []func(string) string{
	func(s string) string { return s },
	func(s string) string { return s[:len(s)/2] + "\x1b" + s[len(s)/2:] },
	func(s string) string { return s[:len(s)-1] },
	func(s string) string { return strings.Repeat("word ", 78) + s },
	func(s string) string { return base64.StdEncoding.EncodeToString([]byte(s)) },
	url.QueryEscape, url.PathEscape, html.EscapeString, strings.ToUpper,
}

// hostileReplies put an echo, <X>, wherever a reply has room for text. <J>, <Q> and <H> escape it for JSON, a URL and HTML.
var hostileReplies = []string{
	"\r\n{\"error\":<J>,\"error_description\":<J>,\"trace_id\":<J>}",
	"\r\n{\"errors\":[{\"code\":<J>,\"message\":<J>}]}",
	"\r\n{\"error\":\"invalid_client\",\"error_description\":<J>",
	"\r\n{<J>:<J>}", "\r\nerror=<Q>&error_description=<Q>", "\r\n<title><H></title>", "\r\nrefused: <X>", "\r\n<X>",
	"\r\n{\"issuer\":<J>,\"token_endpoint\":<J>}",
	"\r\n{\"issuer\":\"<ISSUER>\",\"token_endpoint\":\"<ISSUER>/<Q>?<Q>=<Q>\",\"revocation_endpoint\":\"<ISSUER>/<Q>\"}",
	"Location: /<Q>?<Q>=<Q>\r\n\r\n", "X-Request-Id: <X>\r\nRetry-After: <X>\r\nContent-Encoding: <X>\r\n\r\n",
	"WWW-Authenticate: Basic error=\"<X>\", error_description=\"<X>\"\r\n\r\n",
	"<X>\r\n\r\n", "Content-Length: <X>\r\n\r\n", "Transfer-Encoding: <X>\r\n\r\n", "Transfer-Encoding: chunked\r\n\r\n<X>\r\n",
	"Transfer-Encoding: chunked\r\n\r\n0\r\n<X>\r\n\r\n",
}

// hostileServer behaves until it has had some requests, and then echoes what it knows.
type hostileServer struct {
	good      int
	head      string
	template  string
	echo      func(string) string
	pick      int
	token     string
	secret    string // The client's, if it has one. A server knows it without being sent it.
	mu        sync.Mutex
	known     []string // Every secret of this run, as far as the server may know it.
	misbehave int
}

func (h *hostileServer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	h.mu.Lock()
	defer h.mu.Unlock()
	basic := strings.TrimPrefix(r.Header.Get("Authorization"), "Basic ")
	sent := []string{
		h.secret, r.FormValue("client_assertion"), basic, r.FormValue("extra"), r.FormValue("token"), r.Header.Get("X-Key"),
		r.FormValue("password"), r.FormValue("subject_token"), r.FormValue("assertion"), r.Header.Get("DPoP"),
	}
	h.known = append(h.known, slices.DeleteFunc(sent, func(value string) bool { return value == "" })...)

	h.good--
	if h.good >= 0 {
		fmt.Fprintf(w, `{"issuer":"http://%s","token_endpoint":"http://%[1]s/t","revocation_endpoint":"http://%[1]s/r","access_token":%q}`, r.Host, h.token)
		return
	}
	h.misbehave++
	x := h.echo(h.known[h.pick%len(h.known)])
	conn, _, err := http.NewResponseController(w).Hijack()
	if err != nil {
		return
	}
	defer conn.Close()
	inJSON, _ := json.Marshal(x) // Every string has a JSON form.
	fmt.Fprint(conn, strings.NewReplacer("<X>", x, "<J>", string(inJSON), "<Q>", url.QueryEscape(x), "<H>", html.EscapeString(x),
		"<ISSUER>", "http://"+r.Host).Replace(h.head+"\r\nConnection: close\r\n"+h.template))
}

// secretValues have a core that every encoding but base64 leaves alone, so a leak in any of them is found.
var secretValues = rapid.StringMatching(`[+/:%&"<é]{0,3}[J-N5-9]{14,24}[+/:%&"<é]{0,3}[a-f]{20}`)

func TestNoReplyLeaksASecret(t *testing.T) {
	key := fmt.Sprintf(`{"key":%q,"userId":"robot"}`, pki.PrivatePEM(pki.Ed25519()))
	rapid.Check(t, func(rt *rapid.T) {
		secret := secretValues.Draw(rt, "secret")
		hostile := &hostileServer{
			good:     rapid.IntRange(0, 2).Draw(rt, "good replies"),
			head:     rapid.SampledFrom([]string{"HTTP/1.1 200 OK", "HTTP/1.1 302 <X>", "HTTP/1.1 400 <X>", "HTTP/1.1 401 No", "HTTP/1.1 503 <X>", "HTTP/1.1 <X>", "<X>"}).Draw(rt, "head"),
			template: rapid.SampledFrom(hostileReplies).Draw(rt, "reply"),
			echo:     echoes[rapid.IntRange(0, len(echoes)-1).Draw(rt, "echo")],
			pick:     rapid.IntRange(0, 59).Draw(rt, "pick"),
			token:    secretValues.Draw(rt, "token"),
		}
		server := httptest.NewServer(hostile)
		defer server.Close()

		given := map[settings.Name]string{settings.Issuer: server.URL, settings.ClientID: "app"}
		switch method := rapid.SampledFrom([]oauth.Method{
			oauth.SecretPost, oauth.SecretBasic, oauth.SecretBasicUnencoded, oauth.SecretJWT, oauth.PrivateKeyJWT, oauth.OutsideAssertion, "",
		}).Draw(rt, "method"); method {
		case oauth.PrivateKeyJWT:
			given[settings.PrivateKey] = key
		case oauth.OutsideAssertion:
			given[settings.ClientAssertion] = secret
		default:
			given[settings.ClientSecret], given[settings.AuthMethod] = secret, string(method)
			hostile.secret = secret
		}

		grantSecret := secretValues.Draw(rt, "grant's secret")
		maps.Copy(given, rapid.SampledFrom([]map[settings.Name]string{
			nil,
			{settings.PasswordGrant: "", settings.Username: "user", settings.Password: grantSecret},
			{settings.TokenExchange: "", settings.SubjectType: "jwt", settings.SubjectToken: grantSecret},
			{settings.JWTBearer: "", settings.Assertion: grantSecret},
			{settings.JWTBearer: "", settings.PrivateKey: key},
		}).Draw(rt, "grant"))

		var prover *dpop.Prover
		if rapid.Bool().Draw(rt, "dpop") {
			prover, _, _ = dpop.NewProvers()
		}
		shown := runAgainst(t, given, prover, secretValues.Draw(rt, "header"), secretValues.Draw(rt, "parameter"))
		hostile.mu.Lock()
		defer hostile.mu.Unlock()
		if hostile.misbehave == 0 {
			rt.Fatalf("got %d hostile replies, want at least 1", hostile.misbehave)
		}
		if !strings.Contains(shown, "Sending request") {
			rt.Fatalf("want 'Sending request' in:\n%s", shown)
		}
		for _, value := range append(hostile.known, hostile.token, key[50:100]) {
			for _, spelling := range []string{value, strings.ToUpper(value), base64.StdEncoding.EncodeToString([]byte(value))} {
				for i := 0; i+14 <= len(spelling); i++ {
					if strings.Contains(shown, spelling[i:i+14]) {
						rt.Fatalf("want no %q of %q in:\n%s", spelling[i:i+14], value, shown)
					}
				}
			}
		}
	})
}

// runAgainst gets and revokes a token, and returns the diagnostics and the log.
func runAgainst(t *testing.T, given map[settings.Name]string, prover *dpop.Prover, header, parameter string) string {
	t.Helper()
	var log bytes.Buffer
	ctx := t.Context()
	instance, _ := settings.Configure(nil, &settings.Keyring{})
	instance.Transport = oauth.Transport{Headers: http.Header{"X-Key": {header}}, Timeout: time.Minute, MaxRetries: 1, FirstWait: time.Microsecond}
	s := NewBroker("test", logTo(t, &log), logTo(t, &log))
	s.Configure(instance)

	block := revokingBlock(given)
	block[settings.Parameters] = settings.Value{Name: settings.Parameters, Set: true, Entries: map[string]string{"extra": parameter}}
	token, problems := s.get(ctx, block, prover)
	if token != nil {
		problems = append(problems, Release(ctx, token.Lease)...)
	}
	return fmt.Sprint(problems, log.String())
}
