package mockrealm

import (
	"crypto"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
)

// nonces are those that DPoP proofs must have. Empty ones are not asked for.
type nonces struct{ realm, revocation, api string }

// ChangeNonces has the token endpoint, the revocation endpoint and the API each demand a new nonce of its own.
func (s *Server) ChangeNonces() {
	s.locked(func() { s.nonces = nonces{rand.Text(), rand.Text(), rand.Text()} })
}

func (s *Server) currentNonces() (n nonces) {
	s.locked(func() { n = s.nonces })
	return n
}

// verifyProof makes the checks of RFC 9449, section 4.3, and returns the thumbprint of the proof's key. The token is "" at the token endpoint.
func (s *Server) verifyProof(w http.ResponseWriter, r *http.Request, token, nonce string) (string, *refusal) {
	refuse := func(why string) (string, *refusal) {
		return "", &refusal{http.StatusBadRequest, "invalid_dpop_proof", why}
	}
	if len(r.Header["Dpop"]) != 1 {
		return "", &refusal{http.StatusBadRequest, "invalid_request", "DPoP proof is missing"}
	}
	parsed, err := jwt.ParseSigned(r.Header.Get("DPoP"), []jose.SignatureAlgorithm{jose.ES256})
	if err != nil {
		return refuse("not a JWT")
	}
	var proof struct {
		jwt.Claims
		Method string `json:"htm"`
		URL    string `json:"htu"`
		Hash   string `json:"ath"`
		Nonce  string `json:"nonce"`
	}
	header, scheme, hash := parsed.Headers[0], "http://", ""
	if r.TLS != nil {
		scheme = "https://"
	}
	if sum := sha256.Sum256([]byte(token)); token != "" {
		hash = base64.RawURLEncoding.EncodeToString(sum[:])
	}
	path, _, _ := strings.Cut(strings.TrimPrefix(r.RequestURI, scheme+r.Host), "?")
	if nonce != "" {
		w.Header().Set("DPoP-Nonce", nonce)
	}

	switch {
	case header.ExtraHeaders["typ"] != "dpop+jwt", header.JSONWebKey == nil, !header.JSONWebKey.IsPublic(), parsed.Claims(header.JSONWebKey, &proof) != nil:
		return refuse("wrong typ, key or signature")
	case proof.Method != r.Method, proof.URL != scheme+r.Host+path, proof.Hash != hash:
		return refuse("wrong htm, htu or ath")
	case s.now().Sub(proof.IssuedAt.Time()).Abs() > 30*time.Second:
		return refuse("the proof is not current")
	case s.reused(proof.ID):
		return refuse("the proof was used before")
	case proof.Nonce != nonce:
		return "", &refusal{http.StatusBadRequest, "use_dpop_nonce", "a nonce is required"}
	}
	digest, err := header.JSONWebKey.Thumbprint(crypto.SHA256)
	if err != nil {
		return refuse("the key has no thumbprint")
	}
	return base64.RawURLEncoding.EncodeToString(digest), nil
}
