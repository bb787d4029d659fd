package oauth

import (
	"net/url"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
)

func TestRealmAddress(t *testing.T) {
	for _, c := range [][3]string{
		{"sso.test", "shop", "https://sso.test/realms/shop"},
		{"sso.test:8443/auth", "shop", "https://sso.test:8443/auth/realms/shop"},
		{"https://sso.test/auth/", "My Co", "https://sso.test/auth/realms/My%20Co"},
		{"http://[::1]:8080//", "My%20Co", "http://[::1]:8080/realms/My%20Co"},
		{"sso.test", "100%", "https://sso.test/realms/100%25"},
	} {
		want := Address{c[2], c[2] + "/protocol/openid-connect/token", c[2] + "/protocol/openid-connect/revoke"}
		if got := RealmAddress(c[0], c[1]); got != want {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}

func TestOrigin(t *testing.T) {
	for raw, want := range map[string]string{
		"https://SSO.test:443/a?b": "https://sso.test", "http://sso.test:443": "http://sso.test:443", "https://[::1]/": "https://[::1]",
		"sso.test": "", "ftp://sso.test": "", "https://a:b@sso.test": "", "https://sso.test:0": "", "https://sso.test:65536": "",
		"https://": "", "https://sso.test/#x": "", "https://sso.test\n": "",
	} {
		if got := Origin(raw); got != want {
			t.Errorf("Origin(%q) = %q, want %q", raw, got, want)
		}
	}
}

func TestIsPlainHTTP(t *testing.T) {
	for raw, want := range map[string]bool{
		"https://sso.test": false, "http://localhost:8080": false, "http://127.0.0.2": false, "http://[::1]": false,
		"http://sso.test": true, "http://localhost.sso.test": true, "http://127.0.0.1.sso.test": true, "http://0.0.0.0": true, "HTTP://sso.test": true,
	} {
		if got := IsPlainHTTP(pki.Must(url.Parse(raw))); got != want {
			t.Errorf("IsPlainHTTP(%q) = %t", raw, got)
		}
	}
}
