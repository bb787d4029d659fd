// Package dpop binds tokens to a key, by RFC 9449. Each request carries a proof: a short JWT, signed with the key, that
// names the request's method and URL. A token that was issued on such a proof is good only beside another by the same
// key. A server may also hand out a nonce that proofs must repeat, so there is one Prover for each server.
// The key is made in memory, and never leaves it.
package dpop

import (
	"cmp"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/network"
)

// These names are the RFC's.
const (
	Scheme     = "DPoP" // Also the type of a bound token, and the header of a proof.
	NonceError = "use_dpop_nonce"
	ProofError = "invalid_dpop_proof"

	nonceHeader = "DPoP-Nonce"
)

// Prover makes the proofs for one server.
type Prover struct {
	signer jose.Signer
	nonce  atomic.Value // The latest string that the server gave.
}

// NewProvers makes a key, and with it a Prover for the token server and one for the API.
func NewProvers() (atServer, atAPI *Prover, err error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, nil, err
	}
	options := &jose.SignerOptions{EmbedJWK: true}
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: key}, options.WithType("dpop+jwt"))
	if err != nil {
		return nil, nil, err
	}
	return &Prover{signer: signer}, &Prover{signer: signer}, nil
}

// Send gives a request a new proof, in place of any that it has, sends it, and takes any nonce from the reply.
func (p *Prover) Send(next http.RoundTripper, req *http.Request) (*http.Response, error) {
	nonce, _ := p.nonce.Load().(string)
	return p.send(next, req, nonce)
}

// proofFor signs a proof for one request, with the nonce if there is one.
func (p *Prover) proofFor(req *http.Request, nonce string) (string, error) {
	claims := map[string]any{"jti": rand.Text(), "iat": time.Now().Unix(), "htm": req.Method, "htu": targetURI(req)}
	if nonce != "" {
		claims["nonce"] = nonce
	}
	if token, ok := strings.CutPrefix(req.Header.Get("Authorization"), Scheme+" "); ok {
		hash := sha256.Sum256([]byte(token))
		claims["ath"] = base64.RawURLEncoding.EncodeToString(hash[:])
	}
	return jwt.Signed(p.signer).Claims(claims).Serialize()
}

func (p *Prover) send(next http.RoundTripper, req *http.Request, nonce string) (*http.Response, error) {
	proof, err := p.proofFor(req, nonce)
	if err != nil {
		return nil, err
	}
	req.Header.Set(Scheme, proof)

	resp, err := next.RoundTrip(req)
	if err != nil {
		return nil, err
	}
	// A slow reply that only repeats the nonce of its request must not displace a newer one.
	if given := resp.Header.Get(nonceHeader); given != "" && given != nonce {
		p.nonce.Store(given)
	}
	return resp, nil
}

// targetURI returns the request's URL as the server sees it: the path byte for byte, with no query and no default port.
func targetURI(req *http.Request) string {
	u := req.URL
	host := strings.TrimSuffix(cmp.Or(req.Host, u.Host), ":"+network.DefaultPort(u))
	// Opaque is how net/url keeps a path that it would otherwise escape anew, with or without the host before it.
	rawPath := strings.TrimPrefix(u.Opaque, "//"+u.Host)
	return u.Scheme + "://" + host + cmp.Or(rawPath, u.EscapedPath(), "/")
}
