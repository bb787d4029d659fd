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

// keyFile has the members of Zitadel's key file, and then those of Google's.
type keyFile struct {
	Key      string `json:"key"`
	KeyID    string `json:"keyId"`
	UserID   string `json:"userId"`
	ClientID string `json:"clientId"`

	PrivateKey   string `json:"private_key"`
	PrivateKeyID string `json:"private_key_id"`
	ClientEmail  string `json:"client_email"`
}

// fromJSON reads the key file of a Zitadel or Google account, or a JWK.
func fromJSON(text []byte, password string) (*Private, error) {
	start := bytes.IndexByte(text, '{')
	data := withPlainSpaces(text[start:])
	var file keyFile
	err := json.NewDecoder(bytes.NewReader(data)).Decode(&file)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, syntaxFault(text[:start+int(syntax.Offset)])
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, errors.New("its JSON is cut short, or lacks a closing quote or bracket; give the whole file as it was issued")
	}

	keyText := cmp.Or(file.Key, file.PrivateKey)
	// A member of another type matters only in a key file, and not in a JWK that happens to have one of that name.
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && (keyText != "" || strings.HasSuffix(wrong.Field, "key")) {
		return nil, fmt.Errorf("its member %q is not a string; give the file as it was issued", wrong.Field)
	}
	if keyText == "" {
		return fromJWK(data)
	}
	key, err := ParsePrivate([]byte(keyText), password)
	if err != nil {
		return nil, err
	}
	key.ID = cmp.Or(file.KeyID, file.PrivateKeyID)
	key.Account = cmp.Or(file.UserID, file.ClientID, file.ClientEmail)
	return key, nil
}

// withPlainSpaces turns all white space into spaces, byte for byte, so that offsets stay true.
// A shell or a CI variable may have made a real line break of each \n, which JSON forbids in a string.
func withPlainSpaces(text []byte) []byte {
	return whiteSpace.ReplaceAllFunc(text, func(space []byte) []byte { return bytes.Repeat([]byte(" "), len(space)) })
}

// syntaxFault returns the error for JSON that is not sound. read is the text up to the fault.
// The reader's own error would quote the file.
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
	key.ID = jwk.KeyID
	key.Algorithm = jwk.Algorithm
	return key, nil
}
