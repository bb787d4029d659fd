// Package pki makes keys and certificates for tests, so that none is stored in the repository.
package pki

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"time"
)

// ServerName is in every certificate besides 127.0.0.1. It is reserved and resolves nowhere.
const ServerName = "sso.test"

// sure is for calls that fail only if this package is wrong: their input is made here.
func sure[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// RSA makes a key of 2048 bits.
func RSA() *rsa.PrivateKey { return sure(rsa.GenerateKey(rand.Reader, 2048)) }

// EC makes a key on the curve.
func EC(curve elliptic.Curve) *ecdsa.PrivateKey { return sure(ecdsa.GenerateKey(curve, rand.Reader)) }

// Ed25519 makes a key.
func Ed25519() ed25519.PrivateKey {
	_, key, _ := ed25519.GenerateKey(nil)
	return key
}

// PEM wraps DER in one block.
func PEM(label string, der []byte) string {
	return string(pem.EncodeToMemory(&pem.Block{Type: label, Bytes: der}))
}

// PrivatePEM gives the key as PKCS #8.
func PrivatePEM(key crypto.Signer) string {
	return PEM("PRIVATE KEY", sure(x509.MarshalPKCS8PrivateKey(key)))
}

// PublicPEM gives the key's public half.
func PublicPEM(key crypto.Signer) string {
	return PEM("PUBLIC KEY", sure(x509.MarshalPKIXPublicKey(key.Public())))
}

// Identity is a key and its certificate.
type Identity struct {
	Key         crypto.Signer
	Certificate *x509.Certificate
}

// NewCA makes a root.
func NewCA() *Identity { return SelfSigned("Test CA", EC(elliptic.P256())) }

// SelfSigned makes a certificate for key that can also issue others.
func SelfSigned(name string, key crypto.Signer) *Identity {
	template := template(name)
	template.IsCA, template.KeyUsage = true, template.KeyUsage|x509.KeyUsageCertSign
	return certify(template, key, &Identity{key, template})
}

// Issue makes an identity for a server or a client.
func (i *Identity) Issue(name string) *Identity {
	return certify(template(name), EC(elliptic.P256()), i)
}

// IssueExpired is Issue for a certificate that expired a minute ago.
func (i *Identity) IssueExpired(name string) *Identity {
	expired := template(name)
	expired.NotAfter = time.Now().Add(-time.Minute)
	return certify(expired, EC(elliptic.P256()), i)
}

func template(name string) *x509.Certificate {
	return &x509.Certificate{
		Subject:   pkix.Name{CommonName: name},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(24 * time.Hour),
		DNSNames: []string{ServerName}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		KeyUsage:              x509.KeyUsageDigitalSignature,
		ExtKeyUsage:           []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
		BasicConstraintsValid: true,
	}
}

func certify(template *x509.Certificate, key crypto.Signer, issuer *Identity) *Identity {
	der := sure(x509.CreateCertificate(rand.Reader, template, issuer.Certificate, key.Public(), issuer.Key))
	return &Identity{key, sure(x509.ParseCertificate(der))}
}

// CertPEM gives the certificate.
func (i *Identity) CertPEM() string { return PEM("CERTIFICATE", i.Certificate.Raw) }

// KeyPEM gives the private key.
func (i *Identity) KeyPEM() string { return PrivatePEM(i.Key) }

// TLS gives both for crypto/tls.
func (i *Identity) TLS() tls.Certificate {
	return tls.Certificate{Certificate: [][]byte{i.Certificate.Raw}, PrivateKey: i.Key}
}

// Pool trusts this certificate alone.
func (i *Identity) Pool() *x509.CertPool {
	pool := x509.NewCertPool()
	pool.AddCert(i.Certificate)
	return pool
}
