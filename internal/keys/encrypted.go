package keys

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"strings"

	"github.com/youmark/pkcs8"
	"software.sslmate.com/src/go-pkcs12"
)

// These errors lie with the password, and not with the key.
var (
	ErrNoPassword    = errors.New("the key is encrypted and no password is given")
	ErrWrongPassword = errors.New("the password does not open the key, or the key is not RSA, EC on a NIST curve or Ed25519; " +
		"find out which with: openssl pkey -in KEY.pem -noout -text_pub, or: openssl pkcs12 -legacy -in KEY.p12 -noout")
)

func passwordError(password string) error {
	if password == "" {
		return ErrNoPassword
	}
	return ErrWrongPassword
}

func isEncryptedPKCS8(der []byte) bool {
	var info struct {
		Algorithm pkix.AlgorithmIdentifier
		Data      []byte
	}
	_, err := asn1.Unmarshal(der, &info)
	return err == nil
}

func fromEncryptedPKCS8(der []byte, password string, certs []*x509.Certificate) (key *Private, err error) {
	defer recoverDamaged(&err)

	if tooCostly(der, 0) {
		return nil, errCostly
	}
	parsed, err := pkcs8.ParsePKCS8PrivateKey(der, []byte(password))
	switch {
	case err == nil:
		return newPrivate(parsed, certs)
	case password == "" || strings.Contains(err.Error(), "incorrect password"): // The library has no typed errors.
		return nil, passwordError(password)
	}
	return nil, errors.New("the key's encryption is not supported; convert it with: openssl pkcs8 -topk8 -v2 aes-256-cbc -in OLD.pem -out NEW.pem")
}

// These bytes are ASN.1's.
const (
	sequenceTag      = 0x30
	indefiniteLength = 0x80 // A first length byte above this one counts the length bytes that follow.
)

// isPKCS12 reports whether data starts as PKCS #12 does: with a SEQUENCE whose first item is the INTEGER 3, the format's version.
func isPKCS12(data []byte) bool {
	if len(data) < 2 || data[0] != sequenceTag {
		return false
	}
	start := 2
	if data[1] > indefiniteLength {
		start += int(data[1] - indefiniteLength)
	}
	return len(data) >= start+3 && string(data[start:start+3]) == "\x02\x01\x03"
}

func fromPKCS12(data []byte, password string) (key *Private, err error) {
	defer recoverDamaged(&err)

	if data[1] == indefiniteLength {
		data, err = pkcs12ToDER(data, password)
		if err != nil {
			return nil, pkcs12Error(err, password)
		}
	}
	parsed, cert, chain, err := decodePKCS12(data, password)
	if err != nil {
		return nil, pkcs12Error(err, password)
	}
	return newPrivate(parsed, append(chain, cert))
}

func decodePKCS12(der []byte, password string) (any, *x509.Certificate, []*x509.Certificate, error) {
	if tooCostly(der, 0) {
		return nil, nil, nil, errCostly
	}
	return pkcs12.DecodeChain(der, password)
}

func pkcs12Error(err error, password string) error {
	if errors.Is(err, errCostly) {
		return err
	}
	if errors.Is(err, pkcs12.ErrIncorrectPassword) {
		return passwordError(password)
	}
	return errors.New("the PKCS #12 file is damaged, or does not hold one RSA, EC or Ed25519 key and its certificate under one password; " +
		"convert it with: openssl pkcs12 -legacy -in OLD.p12 -out NEW.pem")
}

// recoverDamaged turns a panic into an error, when it is deferred.
// The decrypting libraries panic on an IV or ciphertext of the wrong length.
func recoverDamaged(err *error) {
	if recover() != nil {
		*err = errors.New("the encrypted key is damaged; export it again")
	}
}
