package provider

import (
	"crypto/rsa"
	"encoding/base64"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/must"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
)

func TestEncryptedPiecesAreWholeText(t *testing.T) {
	key := pki.RSA()
	for _, token := range []string{"t", strings.Repeat("a", 245), strings.Repeat("a", 246), strings.Repeat("é", 300)} {
		t.Run("", func(t *testing.T) {
			joined := ""
			for _, piece := range must.Value(encrypt(pki.PublicPEM(key), token))(t) {
				text := must.Value(rsa.DecryptPKCS1v15(nil, key, must.Value(base64.StdEncoding.DecodeString(piece))(t)))(t) //nolint:staticcheck // As rsadecrypt does.
				if joined += string(text); !utf8.Valid(text) {
					t.Errorf("got the piece %q, want whole UTF-8", text)
				}
			}
			if joined != token {
				t.Errorf("got %q, want %q", joined, token)
			}
		})
	}
}
