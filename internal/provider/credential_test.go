package provider

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/youmark/pkcs8"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
)

func TestKeyIsDecryptedOnce(t *testing.T) {
	p, file := New("test"), value{name: argKeyFile, set: true, text: filepath.Join(t.TempDir(), "key.der")}
	writeNewKey := func() {
		if err := os.WriteFile(file.text, pki.Must(pkcs8.MarshalPrivateKey(pki.Ed25519(), []byte("right"), nil)), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	writeNewKey()
	first := pki.Must(p.privateKey(file, "right"))
	if pki.Must(p.privateKey(file, "right")) != first {
		t.Error("the key was parsed again")
	}
	if _, err := p.privateKey(file, "wrong"); err == nil || !strings.Contains(err.Error(), `"private_key_password"`) {
		t.Errorf("a wrong password gave %v", err)
	}
	if writeNewKey(); pki.Must(p.privateKey(file, "right")) == first {
		t.Error("the file's new key was not read")
	}
}

func TestBasicConflicts(t *testing.T) {
	s := &source{options: oauth.Options{Headers: map[string][]string{"Authorization": {"Bearer gateway"}}}}
	l := layerFrom(inBlock, "client_id=urn:app client_secret=s auth_method=named")
	for method, words := range map[oauth.Method]string{oauth.SecretBasic: `"headers"`, oauth.SecretBasicUnencoded: "colon"} {
		if err := s.checkBasic(method, l); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%s gave %v", method, err)
		}
	}
	if err := s.checkBasic(oauth.SecretPost, l); err != nil {
		t.Error(err)
	}
}
