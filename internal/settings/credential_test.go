package settings

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/youmark/pkcs8"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
)

func TestKeyIsDecryptedOnce(t *testing.T) {
	p, file := &Keyring{}, Value{Name: PrivateKeyFile, Set: true, Text: filepath.Join(t.TempDir(), "key.der")}
	writeNewKey := func() {
		if err := os.WriteFile(file.Text, pki.Must(pkcs8.MarshalPrivateKey(pki.Ed25519(), []byte("right"), nil)), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	writeNewKey()
	first := pki.Must(p.key(file, "right"))
	if pki.Must(p.key(file, "right")) != first {
		t.Error("the key was parsed again")
	}
	if _, err := p.key(file, "wrong"); err == nil || !strings.Contains(err.Error(), `"private_key_password"`) {
		t.Errorf("a wrong password gave %v", err)
	}
	if writeNewKey(); pki.Must(p.key(file, "right")) == first {
		t.Error("the file's new key was not read")
	}
}

func TestBasicConflicts(t *testing.T) {
	headers := http.Header{"Authorization": {"Bearer gateway"}}
	r := &Resolved{merged: layerFrom(InBlock, "client_id=urn:app client_secret=s auth_method=named headers=x")}
	for method, words := range map[oauth.Method]string{oauth.SecretBasic: `"headers"`, oauth.SecretBasicUnencoded: "colon"} {
		if err := r.CheckMethod(method, headers); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%s gave %v", method, err)
		}
	}
	if err := r.CheckMethod(oauth.SecretPost, headers); err != nil {
		t.Error(err)
	}
}
