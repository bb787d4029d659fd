package oauth

import (
	"crypto/elliptic"
	"crypto/sha1" //nolint:gosec // x5t is defined as SHA-1.
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"maps"
	"strings"
	"testing"

	"github.com/go-jose/go-jose/v4"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/keys"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/must"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
)

func sign(t *testing.T, signer jose.Signer) (string, error) {
	return Signed(signer, "app", nil)(t.Context(), &Client{server: server{issuer: "https://sso.test"}}, nil)
}

func TestAssertionHeader(t *testing.T) {
	key, encode := pki.RSA(), base64.RawURLEncoding.EncodeToString
	cert := pki.SelfSigned("app", key).Certificate
	short, long := sha1.Sum(cert.Raw), sha256.Sum256(cert.Raw) //nolint:gosec // See the import.
	for _, c := range []struct {
		key              keys.Private
		algorithm, keyID string
		want             map[string]any
	}{
		{keys.Private{Signer: key}, "", "", map[string]any{"alg": "RS256"}},
		{keys.Private{Signer: pki.EC(elliptic.P521())}, "", "mine", map[string]any{"alg": "ES512", "kid": "mine"}},
		{keys.Private{Signer: key, ID: "jwk", Algorithm: "PS384"}, "", "", map[string]any{"alg": "PS384", "kid": "jwk"}},
		{keys.Private{Signer: key, ID: "jwk", Algorithm: "PS384"}, "RS512", "mine", map[string]any{"alg": "RS512", "kid": "mine"}},
		{keys.Private{Signer: key, Certificate: cert}, "", "", map[string]any{"alg": "RS256", "x5t": encode(short[:]), "x5t#S256": encode(long[:])}},
	} {
		t.Run(c.algorithm+" "+c.keyID, func(t *testing.T) {
			assertion := must.Value(sign(t, must.Value(KeySigner(&c.key, Header{c.algorithm, c.keyID, ""}))(t)))(t)
			header, _, _ := strings.Cut(assertion, ".")
			c.want["typ"] = "JWT"
			if got := object(decodeJSON(string(must.Value(base64.RawURLEncoding.DecodeString(header))(t)))); !maps.Equal(got, c.want) {
				t.Errorf("got %v, want %v", got, c.want)
			}
		})
	}
}

func TestAssertionClaims(t *testing.T) {
	got := claimsOf(must.Value(sign(t, must.Value(SecretSigner(testSecret, Header{}))(t)))(t))
	if got["iss"] != "app" {
		t.Errorf(`got iss %v, want "app"`, got["iss"])
	}
	if got["sub"] != "app" {
		t.Errorf(`got sub %v, want "app"`, got["sub"])
	}
	if got["aud"] != "https://sso.test" {
		t.Errorf(`got aud %v, want "https://sso.test"`, got["aud"])
	}
	if value := number(got["exp"]) - number(got["iat"]); value != 70 {
		t.Errorf("got a life of %v seconds, want 70", value)
	}
}

func TestUnfitSigners(t *testing.T) {
	_, err := KeySigner(&keys.Private{Signer: pki.EC(elliptic.P256())}, Header{Algorithm: "ES384"})
	if !errors.Is(err, ErrAlgorithm) {
		t.Fatalf("ES384 with a P-256 key gave %v, want ErrAlgorithm", err)
	}
	if !strings.Contains(err.Error(), "ES256") {
		t.Errorf("want 'ES256' in:\n%s", err.Error())
	}
	if _, err := KeySigner(&keys.Private{Signer: pki.EC(elliptic.P224())}, Header{}); err == nil {
		t.Error("a P-224 key was accepted, want an error")
	}
	if _, err := SecretSigner(testSecret, Header{Algorithm: "RS256"}); !errors.Is(err, ErrAlgorithm) {
		t.Errorf("RS256 with a secret gave %v, want ErrAlgorithm", err)
	}
	if _, err := SecretSigner(testSecret, Header{Algorithm: "HS512"}); err == nil || !strings.Contains(err.Error(), "64 bytes") {
		t.Errorf("HS512 with a short secret gave %v, want an error that asks for 64 bytes", err)
	}
}
