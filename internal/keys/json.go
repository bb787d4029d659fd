package keys

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"regexp"

	"github.com/go-jose/go-jose/v4"
)

// keyFileMember finds a key file inside other text. Read as PEM, it would lose its ID and account in silence.
var keyFileMember = regexp.MustCompile(`(?s)\{.*"(key|private_key)"\s*:\s*"-----BEGIN`)

// fromJSON reads the key file of a Zitadel or Google account, or a JWK.
func fromJSON(data []byte, password string) (*Private, error) {
	// A shell or a CI variable may have made real line breaks of each \n, which JSON forbids in a string.
	data = bytes.Join(bytes.Fields(data[bytes.IndexByte(data, '{'):]), []byte(" "))
	var file struct {
		Key          string `json:"key"`
		KeyID        string `json:"keyId"`
		UserID       string `json:"userId"`
		ClientID     string `json:"clientId"`
		PrivateKey   string `json:"private_key"`
		PrivateKeyID string `json:"private_key_id"`
		ClientEmail  string `json:"client_email"`
	}
	if json.NewDecoder(bytes.NewReader(data)).Decode(&file) != nil || file.Key+file.PrivateKey == "" {
		return fromJWK(data)
	}
	key, err := ParsePrivate([]byte(cmp.Or(file.Key, file.PrivateKey)), password)
	if err != nil {
		return nil, err
	}
	key.ID, key.Account = cmp.Or(file.KeyID, file.PrivateKeyID), cmp.Or(file.UserID, file.ClientID, file.ClientEmail)
	return key, nil
}

func fromJWK(data []byte) (*Private, error) {
	var set struct {
		Keys []json.RawMessage `json:"keys"`
	}
	if json.Unmarshal(data, &set) == nil && len(set.Keys) > 0 {
		if len(set.Keys) > 1 {
			return nil, errors.New("it is a JWK set with more than one key; keep only the one to use")
		}
		data = set.Keys[0]
	}

	var jwk jose.JSONWebKey
	if jwk.UnmarshalJSON(data) != nil {
		return nil, errors.New(`it starts like JSON but is not a valid JWK, nor a key file with a "key" or "private_key"; give one of those whole, or the key as PEM`)
	}
	if jwk.IsPublic() {
		return nil, errors.New(`the JWK is a public key; give the private one, which has a "d" member`)
	}
	key, err := newPrivate(jwk.Key, jwk.Certificates)
	if err != nil {
		return nil, err
	}
	key.ID, key.Algorithm = jwk.KeyID, jwk.Algorithm
	return key, nil
}
