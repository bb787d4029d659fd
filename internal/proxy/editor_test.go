package proxy

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/must"
)

func TestReplyIsHandedBack(t *testing.T) {
	r := start(t, 0, func(w http.ResponseWriter, req *http.Request) {
		self := "http://" + req.Host
		w.Header().Set("Link", "<"+self+"/early>")
		w.WriteHeader(http.StatusEarlyHints) // It changes nothing about the final reply.
		maps.Copy(w.Header(), http.Header{
			"Location": {self + "/v1/a%2Fb?c"}, "Content-Location": {self}, "Link": {"<" + self + `/2>; rel="next", <http://other.test/>`, "</3>"},
			"Operation-Location": {self + "/o"}, "X-Resourcelocation": {self + "/r"}, "Azure-Asyncoperation": {self + "/z"},
			"X-Other": {self}, "X-Echo": {req.Header.Get("Authorization")}, "Content-Encoding": {"gzip"}, "Content-Type": nil, "Date": nil,
		})
		w.WriteHeader(http.StatusTemporaryRedirect)
		fmt.Fprint(w, "<html>")
	})
	got := r.raw(t, "GET /v1 HTTP/1.1", "Host: x", authorized)
	want := http.Header{
		"Location": {r.URL + "/a%2Fb?c"}, "Content-Location": {r.origin()}, "Link": {"<" + r.origin() + `/2>; rel="next", <http://other.test/>`, "</3>"},
		"Operation-Location": {r.origin() + "/o"}, "X-Resourcelocation": {r.origin() + "/r"}, "Azure-Asyncoperation": {r.origin() + "/z"},
		"X-Other": {r.target.URL}, "X-Echo": {"Bearer redacted"}, "Content-Encoding": {"gzip"}, "Content-Length": {"6"},
	}
	if got.status != 307 {
		t.Errorf("got the status %d, want 307", got.status)
	}
	if !strings.Contains(got.wire, r.origin()+"/early") {
		t.Errorf("want %q in:\n%s", r.origin()+"/early", got.wire)
	}
	if got.body != "<html>" {
		t.Errorf(`got the body %q, want "<html>"`, got.body)
	}
	if !maps.EqualFunc(got.header, want, slices.Equal) {
		t.Errorf("got the headers %v, want %v", got.header, want)
	}
	r.wantTokens(t, 1)
}

func TestOnlyTheTargetsOriginIsRewritten(t *testing.T) {
	for _, c := range []struct{ target, location, want string }{
		{"https://api.test", "HTTPS://API.test:443/a", "L/a"},
		{"https://api.test:443/v1", "//api.test?a", "L?a"},
		{"http://[::1]:81", "http://[::1]:81#a", "L#a"},
		{"https://api.test", "http://api.test/", ""},
		{"https://api.test", "https://api.test:4433/", ""},
		{"https://api.test:8443", "https://api.test/", ""},
		{"https://api.test", "https://api.test.other.test/", ""},
		{"https://api.test", "https://api.test@other.test/", ""},
		{"https://api.test", "https://apixtest/", ""},
		{"https://api.test", "https://other.test/?next=https://api.test/", ""},
	} {
		t.Run(c.location, func(t *testing.T) {
			header := http.Header{"Location": {c.location}}
			if c.want == "" {
				c.want = c.location
			}
			newEditor(must.Value(url.Parse(c.target))(t), "L").edit(header)
			if got := header.Get("Location"); got != c.want {
				t.Errorf("%+v: got %q, want %q", c, got, c.want)
			}
		})
	}
}

func TestCookieLosesADomainThatCoversTheTarget(t *testing.T) {
	for cookie, want := range map[string]string{
		"node=a; Domain=api.shop.test": "node=a", "node=a;domain = .SHOP.test ; Path=/; HttpOnly": "node=a; Path=/; HttpOnly",
		"node=a; Domain=hop.test": "", "node=a; Domain=other.shop.test": "", "Domain=shop.test": "", "node=a; Domain=": "",
	} {
		t.Run(cookie, func(t *testing.T) {
			header := http.Header{"Set-Cookie": {cookie}}
			newEditor(must.Value(url.Parse("https://API.shop.test:8443"))(t), "L").edit(header)
			if header.Get("Set-Cookie") != cmp.Or(want, cookie) {
				t.Errorf("%q became %q, want %q", cookie, header.Get("Set-Cookie"), cmp.Or(want, cookie))
			}
		})
	}
}

func TestAnEarlierTokenIsRedactedToo(t *testing.T) {
	r := start(t, time.Hour, func(w http.ResponseWriter, req *http.Request) {
		w.Header().Set("X-Before", tokenNumber(1))
		refusing(403, 1)(w, req)
	})
	got := r.get(t)
	if got.status != 200 {
		t.Errorf("got the status %d, want 200", got.status)
	}
	if value := got.header.Get("X-Before"); value != "redacted" {
		t.Errorf(`got the header %q, want "redacted"`, value)
	}
}

func TestStatusOutlivesABodyThatBreaksOff(t *testing.T) {
	for _, framing := range []string{"Content-Length: 99\r\n\r\n", "Content-Length: 99\r\n\r\n{", "Transfer-Encoding: chunked\r\n\r\n1\r\n{\r\n"} {
		t.Run(framing, func(t *testing.T) {
			r := start(t, 0, func(w http.ResponseWriter, _ *http.Request) {
				conn, _, _ := http.NewResponseController(w).Hijack()
				fmt.Fprint(conn, "HTTP/1.1 201 Created\r\nLocation: /new\r\n"+framing)
				_ = conn.Close()
			})
			resp, err := http.DefaultTransport.RoundTrip(r.request(t, http.MethodPost, nil))
			if err != nil {
				t.Fatal(err)
			}
			_, err = io.ReadAll(resp.Body)
			if resp.StatusCode != 201 {
				t.Errorf("got the status %d, want 201", resp.StatusCode)
			}
			if got := resp.Header.Get("Location"); got != "/new" {
				t.Errorf(`got the location %q, want "/new"`, got)
			}
			if err == nil {
				t.Error("got a whole body, want it to break off")
			}
			_ = resp.Body.Close()
		})
	}
}

func TestTokenIsRemovedFromA101(t *testing.T) {
	r := start(t, 0, func(w http.ResponseWriter, req *http.Request) {
		conn, _, _ := http.NewResponseController(w).Hijack()
		defer conn.Close()
		token := req.Header.Get("Authorization")
		fmt.Fprintf(conn, "HTTP/1.1 101 %s\r\nConnection: Upgrade\r\nUpgrade: echo\r\nX-Echo: %[1]s\r\n\r\n", token)
	})
	got := r.raw(t, "GET / HTTP/1.1", "Host: x", authorized, "Connection: Upgrade", "Upgrade: echo")
	if !strings.HasPrefix(got.wire, "HTTP/1.1 101 Switching Protocols\r\n") {
		t.Errorf("got %q, want a 101 with the standard phrase", got.wire)
	}
	if value := got.header.Get("X-Echo"); value != "Bearer redacted" {
		t.Errorf(`got the header %q, want "Bearer redacted"`, value)
	}
}
