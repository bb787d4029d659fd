package oauth

import (
	"cmp"
	"context"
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

// These are the algorithms for each kind of credential, with the default first.
var (
	rsaAlgorithms    = []string{"RS256", "RS384", "RS512", "PS256", "PS384", "PS512"}
	secretAlgorithms = []string{"HS256", "HS384", "HS512"}

	// Algorithms lists all that can sign an assertion.
	Algorithms = slices.Concat(rsaAlgorithms, []string{"ES256", "ES384", "ES512", "EdDSA"}, secretAlgorithms)
)

// minSecretSize has the fewest bytes of a secret for each algorithm: the size of its hash. RFC 7518 wants that, and go-jose enforces it.
var minSecretSize = map[string]int{"HS256": 32, "HS384": 48, "HS512": 64}

var algorithmOfCurve = map[string]string{"P-256": "ES256", "P-384": "ES384", "P-521": "ES512"}

// ErrAlgorithm marks an algorithm that the key or secret cannot sign with.
var ErrAlgorithm = errors.New("it does not fit the credential")

// Header holds the alg, kid and typ of an assertion. Each may be empty, for its default.
type Header struct{ Algorithm, KeyID, Type string }

// KeySigner returns a signer of assertions that uses a private key. It fails if the key or the algorithm does not fit.
func KeySigner(key *keys.Private, h Header) (jose.Signer, error) {
	fitting, err := algorithmsFor(key.Signer.Public())
	if err != nil {
		return nil, err
	}
	if h.Algorithm == "" && slices.Contains(fitting, key.Algorithm) {
		h.Algorithm = key.Algorithm
	}
	h.KeyID = cmp.Or(h.KeyID, key.ID)
	options := &jose.SignerOptions{}
	if key.Certificate != nil {
		short := sha1.Sum(key.Certificate.Raw) //nolint:gosec // See the import.
		long := sha256.Sum256(key.Certificate.Raw)
		options.WithHeader("x5t", base64.RawURLEncoding.EncodeToString(short[:]))
		options.WithHeader("x5t#S256", base64.RawURLEncoding.EncodeToString(long[:]))
	}
	return newSigner(key.Signer, h, fitting, options)
}

// SecretSigner returns a signer of assertions that uses a shared secret. It fails if the secret is too short for the algorithm.
func SecretSigner(secret string, h Header) (jose.Signer, error) {
	algorithm := cmp.Or(h.Algorithm, secretAlgorithms[0])
	if size := minSecretSize[algorithm]; len(secret) < size {
		return nil, fmt.Errorf("it is shorter than the %d bytes that %s needs; generate a longer secret", size, algorithm)
	}
	return newSigner([]byte(secret), h, secretAlgorithms, &jose.SignerOptions{})
}

func newSigner(key any, h Header, fitting []string, options *jose.SignerOptions) (jose.Signer, error) {
	algorithm := cmp.Or(h.Algorithm, fitting[0])
	if !slices.Contains(fitting, algorithm) {
		return nil, fmt.Errorf("%w, which signs with %s; use that or leave it out", ErrAlgorithm, strings.Join(fitting, ", "))
	}
	if h.KeyID != "" {
		options.WithHeader("kid", h.KeyID)
	}
	options.WithType(jose.ContentType(cmp.Or(h.Type, "JWT")))
	return jose.NewSigner(jose.SigningKey{Algorithm: jose.SignatureAlgorithm(algorithm), Key: key}, options)
}

func algorithmsFor(key crypto.PublicKey) ([]string, error) {
	switch key := key.(type) {
	case *rsa.PublicKey:
		if bits := key.N.BitLen(); bits < minRSABits {
			return nil, fmt.Errorf("the RSA key has %d bits; use one with %d or more", bits, minRSABits)
		}
		return rsaAlgorithms, nil
	case *ecdsa.PublicKey:
		if algorithm, ok := algorithmOfCurve[key.Params().Name]; ok {
			return []string{algorithm}, nil
		}
	case ed25519.PublicKey:
		return []string{"EdDSA"}, nil
	}
	return nil, errors.New("no JWT algorithm fits the key's curve; use P-256, P-384 or P-521")
}

// Signed returns a Source that signs a new assertion by and about an account. The claims add to the usual ones or replace them.
func Signed(signer jose.Signer, account string, claims map[string]string) Source {
	more := map[string]any{}
	for name, value := range claims {
		more[name] = value
	}
	return func(_ context.Context, c *Client, _ *message) (string, error) {
		now := time.Now()
		usual := jwt.Claims{
			Issuer:    account,
			Subject:   account,
			Audience:  jwt.Audience{c.assertionAudience()},
			ID:        rand.Text(),
			IssuedAt:  jwt.NewNumericDate(now.Add(-ClockTolerance)),
			NotBefore: jwt.NewNumericDate(now.Add(-ClockTolerance)),
			Expiry:    jwt.NewNumericDate(now.Add(assertionLifetime)),
		}
		signed, err := jwt.Signed(signer).Claims(usual).Claims(more).Serialize()
		if err != nil {
			return "", fmt.Errorf("signing the assertion: %w", err)
		}
		return signed, nil
	}
}
