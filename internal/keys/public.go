package keys

import (
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
)

const minRSABits = 2048

// Certificates returns the PEM certificates in data, at least one.
func Certificates(data []byte) ([]*x509.Certificate, error) {
	blocks, err := pemBlocks(unwrap(data))
	if err != nil {
		return nil, err
	}
	certs, err := certificatesIn(blocks)
	if err == nil && len(certs) == 0 {
		return nil, errors.New("it holds no PEM certificate; give the content, as with file(), and not a path")
	}
	return certs, err
}

func certificatesIn(blocks []pem.Block) ([]*x509.Certificate, error) {
	var certs []*x509.Certificate
	for i, block := range blocks {
		if block.Type != "CERTIFICATE" {
			continue
		}
		cert, err := x509.ParseCertificate(block.Bytes)
		if err != nil {
			return nil, fmt.Errorf("PEM block %d is not a valid certificate; export it again or remove it", i+1)
		}
		certs = append(certs, cert)
	}
	return certs, nil
}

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
