package settings

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"

	"github.com/go-jose/go-jose/v4"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/keys"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/memo"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
)

// Keyring parses each private key once, as decrypting is slow by design. The zero value is ready to use.
type Keyring struct {
	parsed memo.Map[*keys.Private]
}

// key reads a file each time, in case it has a new key.
func (k *Keyring) key(given Value, password string) (*keys.Private, error) {
	return load(given, func(data []byte) (*keys.Private, error) {
		id := fmt.Sprintf("%x %x", sha256.Sum256(data), sha256.Sum256([]byte(password)))
		key, err := k.parsed.Get(id, func() (*keys.Private, error) { return keys.ParsePrivate(data, password) })
		if errors.Is(err, keys.ErrNoPassword) || errors.Is(err, keys.ErrWrongPassword) {
			err = fmt.Errorf("%w. Give the password in %q beside the key; %s counts only for a key from the environment",
				err, KeyPassword, KeyPassword.Variable())
		}
		return key, err
	})
}

// signer also gives the account that the key's file names, if any.
func (k *Keyring) signer(l Layer, typ string) (jose.Signer, string, error) {
	given := l.First(PrivateKey, PrivateKeyFile)
	key, err := k.key(given, strings.TrimRight(l[KeyPassword].Text, "\r\n"))
	if err != nil {
		return nil, "", err
	}
	signer, err := oauth.KeySigner(key, oauth.Header{Algorithm: l[Algorithm].Text, KeyID: l[KeyID].Text, Type: typ})
	return signer, key.Account, signerProblem(err, l, given)
}
