package keys

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/go-jose/go-jose/v4"
)

// keyFileMember finds a key file inside other text. Read as PEM, it would lose its ID and account in silence.
var keyFileMember = regexp.MustCompile(`(?s)\{.*"(key|private_key)"\s*:\s*"-----BEGIN`)

var (
	whiteSpace    = regexp.MustCompile(`[\s\v\x{85}\pZ]+`)
	trailingComma = regexp.MustCompile(`,\s*[}\]]$`)
)

// fromJSON reads the key file of a Zitadel or Google account, or a JWK.
func fromJSON(text []byte, password string) (*Private, error) {
	// A shell or a CI variable may have made real line breaks of each \n, which JSON forbids in a string.
	start := bytes.IndexByte(text, '{')
	data := whiteSpace.ReplaceAllFunc(text[start:], func(space []byte) []byte { return bytes.Repeat([]byte(" "), len(space)) })
	var file struct {
		Key          string `json:"key"`
		KeyID        string `json:"keyId"`
		UserID       string `json:"userId"`
		ClientID     string `json:"clientId"`
		PrivateKey   string `json:"private_key"`
		PrivateKeyID string `json:"private_key_id"`
		ClientEmail  string `json:"client_email"`
	}
	err := json.NewDecoder(bytes.NewReader(data)).Decode(&file)
	syntax, malformed := errors.AsType[*json.SyntaxError](err)
	wrongType, mistyped := errors.AsType[*json.UnmarshalTypeError](err)
	switch hasKey := file.Key+file.PrivateKey != ""; {
	case malformed:
		return nil, syntaxFault(text[:start+int(syntax.Offset)])
	case errors.Is(err, io.ErrUnexpectedEOF):
		return nil, errors.New("its JSON is cut short, or lacks a closing quote or bracket; give the whole file as it was issued")
	case mistyped && (hasKey || strings.HasSuffix(wrongType.Field, "key")):
		return nil, fmt.Errorf("its member %q is not a string; give the file as it was issued", wrongType.Field)
	case !hasKey:
		return fromJWK(data)
	}
	key, err := ParsePrivate([]byte(cmp.Or(file.Key, file.PrivateKey)), password)
	if err != nil {
		return nil, err
	}
	key.ID, key.Account = cmp.Or(file.KeyID, file.PrivateKeyID), cmp.Or(file.UserID, file.ClientID, file.ClientEmail)
	return key, nil
}

// syntaxFault takes the text up to the fault. The reader's own error would quote the file.
func syntaxFault(read []byte) error {
	line := 1 + bytes.Count(read, []byte("\n"))
	if trailingComma.Match(read) {
		return fmt.Errorf("it is not valid JSON: a comma comes before the closing bracket in line %d; remove that comma", line)
	}
	return fmt.Errorf("it is not valid JSON: the fault is in line %d, such as a missing comma, a comment or a wrong kind of quote; give the file as it was issued", line)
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
