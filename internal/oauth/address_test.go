package oauth

import (
	"testing"
)

func TestRealmAddress(t *testing.T) {
	for _, c := range [][3]string{
		{"sso.test", "shop", "https://sso.test/realms/shop"},
		{"sso.test:8443/auth", "shop", "https://sso.test:8443/auth/realms/shop"},
		{"https://sso.test/auth/", "My Co", "https://sso.test/auth/realms/My%20Co"},
		{"http://[::1]:8080//", "My%20Co", "http://[::1]:8080/realms/My%20Co"},
		{"sso.test", "100%", "https://sso.test/realms/100%25"},
	} {
		t.Run(c[0], func(t *testing.T) {
			want := Address{c[2], c[2] + "/protocol/openid-connect/token", c[2] + "/protocol/openid-connect/revoke"}
			if got := RealmAddress(c[0], c[1]); got != want {
				t.Errorf("got %v, want %v", got, want)
			}
		})
	}
}
