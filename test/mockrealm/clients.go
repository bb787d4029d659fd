package mockrealm

import (
	"cmp"
	"crypto"
	"crypto/x509"
	"net/http"
	"net/url"
	"slices"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
)

// Authenticator is the one way that a client may prove who it is.
type Authenticator int

// The authenticators. As in Keycloak, a secret may come in the form or by Basic.
const (
	Secret         Authenticator = iota
	UnencodedBasic               // For servers that do not form-decode Basic credentials.
	OnlyBasic                    // As Hydra and Authlib register a client by default.
	SecretJWT
	SignedJWT
	CertificateFromCA // Its common name is the client's subject.
	PinnedCertificate
	Federated // By a token from PlatformToken with the client's subject.
	Public
)

// Client is a registered client. A public one without an ID stands for requests that name none.
type Client struct {
	ID            string
	Subject       string // Default: its ID.
	Authenticator Authenticator
	Secret        string
	Key           crypto.PublicKey
	KeyID         string // If set, assertions must name it.
	Certificate   *x509.Certificate
	AllowReuse    bool // Of an assertion.

	NoServiceAccount bool
	OtherGrants      bool // Than client credentials.
	RefreshTokens    bool
	BoundTokens      bool     // It must send DPoP proofs. Those of other clients are ignored.
	Scopes           []string // Besides openid and profile.
}

const (
	jwtBearer      = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"
	platformIssuer = "https://platform.test"
	badCredentials = "Invalid client or Invalid client credentials"
)

var algorithms = []jose.SignatureAlgorithm{
	jose.RS256, jose.RS384, jose.RS512, jose.PS256, jose.PS384, jose.PS512,
	jose.ES256, jose.ES384, jose.ES512, jose.EdDSA, jose.HS256, jose.HS384, jose.HS512,
}

// Register adds a client.
func (s *Server) Register(client Client) { s.locked(func() { s.clients[client.ID] = &client }) }

// authenticate finds the client that sent r, and verifies its proof.
func (s *Server) authenticate(r *http.Request, issuer string) (*Client, *refusal) {
	form := r.PostForm
	for _, values := range form {
		if len(values) > 1 {
			return nil, &refusal{http.StatusBadRequest, "invalid_request", "duplicated parameter"}
		}
	}
	id, secret := form.Get("client_id"), form.Get("client_secret")
	user, password, basic := r.BasicAuth()
	if basic && (form.Has("client_secret") || form.Has("client_assertion")) || form.Has("client_secret") && form.Has("client_assertion") {
		return nil, &refusal{http.StatusBadRequest, "invalid_request", "More than one authentication method"}
	}
	if basic {
		id, _ = url.QueryUnescape(user)
		secret, _ = url.QueryUnescape(password)
	}
	assertion, err := jwt.ParseSigned(form.Get("client_assertion"), algorithms)
	if claims := new(jwt.Claims); id == "" && err == nil && assertion.UnsafeClaimsWithoutVerification(claims) == nil {
		id = claims.Subject
	}

	var client *Client
	s.locked(func() { client = s.clients[id] })
	if client == nil {
		return nil, &refusal{http.StatusUnauthorized, "invalid_client", badCredentials}
	}
	proven, code := false, "unauthorized_client"
	switch client.Authenticator {
	case Secret:
		proven = secret == client.Secret
	case OnlyBasic:
		proven, code = basic && secret == client.Secret, "invalid_client"
	case UnencodedBasic:
		proven = user == client.ID && password == client.Secret
	case SecretJWT, SignedJWT, Federated:
		return client, s.verifyAssertion(client, form, assertion, issuer)
	case CertificateFromCA:
		code = "invalid_client"
		if cert := peer(r); cert != nil && cert.Subject.CommonName == cmp.Or(client.Subject, client.ID) {
			_, err := cert.Verify(x509.VerifyOptions{Roots: s.config.CA.Pool(), KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth}})
			proven = err == nil
		}
	case PinnedCertificate:
		proven, code = client.Certificate.Equal(peer(r)), "invalid_client"
	case Public:
		proven = true
	}
	if !proven {
		return nil, &refusal{http.StatusUnauthorized, code, badCredentials}
	}
	return client, nil
}

func peer(r *http.Request) *x509.Certificate {
	if r.TLS == nil || len(r.TLS.PeerCertificates) == 0 {
		return nil
	}
	return r.TLS.PeerCertificates[0]
}

func (s *Server) verifyAssertion(client *Client, form url.Values, assertion *jwt.JSONWebToken, issuer string) *refusal {
	refuse := func(why string) *refusal { return &refusal{http.StatusBadRequest, "invalid_client", why} }
	if form.Get("client_assertion_type") != jwtBearer || assertion == nil {
		return refuse("Parameter client_assertion_type is missing")
	}
	key, signedBy := any(client.Key), client.ID
	if client.Authenticator == SecretJWT {
		key = []byte(client.Secret)
	}
	if client.Authenticator == Federated {
		key, signedBy = s.platformKey.Public(), platformIssuer
	}

	var claims jwt.Claims
	switch now := s.now(); {
	case assertion.Claims(key, &claims) != nil, client.KeyID != "" && assertion.Headers[0].KeyID != client.KeyID:
		return refuse("Client authentication with signed JWT failed: Signature on JWT token failed validation")
	case claims.Issuer != signedBy || claims.Subject != cmp.Or(client.Subject, client.ID):
		return refuse("Issuer mismatch. The issuer should match the subject")
	case len(claims.Audience) != 1 || !slices.Contains([]string{issuer, issuer + s.endpoints() + "/token"}, claims.Audience[0]):
		return refuse("Invalid token audience")
	case claims.Expiry == nil || claims.IssuedAt == nil || claims.ValidateWithLeeway(jwt.Expected{Time: now}, 0) != nil:
		return refuse("Token is not active")
	}

	if s.reused(claims.ID) && !client.AllowReuse {
		return refuse("Token reuse detected")
	}
	return nil
}

func (s *Server) reused(id string) (used bool) {
	s.locked(func() { used, s.usedIDs[id] = s.usedIDs[id], true })
	return used || id == ""
}
