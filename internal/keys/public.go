package keys

import (
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"fmt"
)

const minRSABits = 2048

// RSAPublic returns the PEM public key in data, which must be RSA with 2048 bits or more.
func RSAPublic(data []byte) (*rsa.PublicKey, error) {
	blocks, err := pemBlocks(unwrap(data))
	if err != nil {
		return nil, err
	}
	var key *rsa.PublicKey
	if len(blocks) == 1 {
		if parsed, err := x509.ParsePKIXPublicKey(blocks[0].Bytes); err == nil {
			key, _ = parsed.(*rsa.PublicKey)
		} else {
			key, _ = x509.ParsePKCS1PublicKey(blocks[0].Bytes)
		}
	}
	if key == nil {
		return nil, errors.New("it is not one RSA public key in PEM; get that from an RSA private key with: openssl pkey -in KEY.pem -pubout")
	}
	if bits := key.N.BitLen(); bits < minRSABits {
		return nil, fmt.Errorf("the key has %d bits; use one with %d or more", bits, minRSABits)
	}
	return key, nil
}
