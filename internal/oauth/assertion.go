package oauth

import (
	"cmp"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha1" //nolint:gosec // x5t is defined as SHA-1. It names a certificate and protects nothing.
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/keys"
)

const (
	// ClockTolerance is how far back an assertion is dated, for a server whose clock is behind.
	ClockTolerance    = 10 * time.Second
	assertionLifetime = 60 * time.Second
	minRSABits        = 2048
)

// The algorithms for each kind of credential, the default first.
var (
	rsaAlgorithms    = []string{"RS256", "RS384", "RS512", "PS256", "PS384", "PS512"}
	secretAlgorithms = []string{"HS256", "HS384", "HS512"}

	// Algorithms lists all that can sign an assertion.
	Algorithms = slices.Concat(rsaAlgorithms, []string{"ES256", "ES384", "ES512", "EdDSA"}, secretAlgorithms)
)

// ErrAlgorithm marks an algorithm that the key or secret cannot sign with.
var ErrAlgorithm = errors.New("it does not fit the credential")

// KeySigner signs assertions with a private key. The algorithm and the key ID may be empty.
func KeySigner(key *keys.Private, algorithm, keyID string) (jose.Signer, error) {
	fitting, err := algorithmsFor(key.Signer.Public())
	if err != nil {
		return nil, err
	}
	if algorithm == "" && slices.Contains(fitting, key.Algorithm) {
		algorithm = key.Algorithm
	}
	options := &jose.SignerOptions{}
	if keyID = cmp.Or(keyID, key.ID); keyID != "" {
		options.WithHeader("kid", keyID)
	}
	if key.Certificate != nil {
		short, long := sha1.Sum(key.Certificate.Raw), sha256.Sum256(key.Certificate.Raw) //nolint:gosec // See the import.
		options.WithHeader("x5t", base64.RawURLEncoding.EncodeToString(short[:]))
		options.WithHeader("x5t#S256", base64.RawURLEncoding.EncodeToString(long[:]))
	}
	return newSigner(key.Signer, algorithm, fitting, options)
}

// SecretSigner signs assertions with a shared secret. The algorithm and the key ID may be empty.
func SecretSigner(secret, algorithm, keyID string) (jose.Signer, error) {
	// RFC 7518 wants a key as long as the hash, and go-jose enforces that.
	if size := map[string]int{"": 32, "HS256": 32, "HS384": 48, "HS512": 64}[algorithm]; len(secret) < size {
		return nil, fmt.Errorf("it is shorter than the %d bytes that %s needs; generate a longer secret", size, cmp.Or(algorithm, "HS256"))
	}
	options := &jose.SignerOptions{}
	if keyID != "" {
		options.WithHeader("kid", keyID)
	}
	return newSigner([]byte(secret), algorithm, secretAlgorithms, options)
}

func newSigner(key any, algorithm string, fitting []string, options *jose.SignerOptions) (jose.Signer, error) {
	if algorithm = cmp.Or(algorithm, fitting[0]); !slices.Contains(fitting, algorithm) {
		return nil, fmt.Errorf("%w, which signs with %s; use that or leave it out", ErrAlgorithm, strings.Join(fitting, ", "))
	}
	return jose.NewSigner(jose.SigningKey{Algorithm: jose.SignatureAlgorithm(algorithm), Key: key}, options.WithType("JWT"))
}

func algorithmsFor(key crypto.PublicKey) ([]string, error) {
	switch key := key.(type) {
	case *rsa.PublicKey:
		if bits := key.N.BitLen(); bits < minRSABits {
			return nil, fmt.Errorf("the RSA key has %d bits; use one with %d or more", bits, minRSABits)
		}
		return rsaAlgorithms, nil
	case *ecdsa.PublicKey:
		if algorithm, ok := map[string]string{"P-256": "ES256", "P-384": "ES384", "P-521": "ES512"}[key.Params().Name]; ok {
			return []string{algorithm}, nil
		}
	case ed25519.PublicKey:
		return []string{"EdDSA"}, nil
	}
	return nil, errors.New("no JWT algorithm fits the key's curve; use P-256, P-384 or P-521")
}

func sign(signer jose.Signer, clientID, audience string) (string, error) {
	now := time.Now()
	assertion, err := jwt.Signed(signer).Claims(jwt.Claims{
		Issuer:    clientID,
		Subject:   clientID,
		Audience:  jwt.Audience{audience},
		ID:        rand.Text(),
		IssuedAt:  jwt.NewNumericDate(now.Add(-ClockTolerance)),
		NotBefore: jwt.NewNumericDate(now.Add(-ClockTolerance)),
		Expiry:    jwt.NewNumericDate(now.Add(assertionLifetime)),
	}).Serialize()
	if err != nil {
		return "", fmt.Errorf("signing the client assertion: %w", err)
	}
	return assertion, nil
}
