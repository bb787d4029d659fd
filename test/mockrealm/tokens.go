package mockrealm

import (
	"crypto/ecdsa"
	"crypto/rand"
	"net/http"
	"slices"
	"strings"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
)

type claims struct {
	jwt.Claims
	Type    string            `json:"typ,omitempty"`
	Client  string            `json:"azp,omitempty"`
	Scope   string            `json:"scope,omitempty"`
	Binding map[string]string `json:"cnf,omitempty"`
}

func (s *Server) token(w http.ResponseWriter, r *http.Request, issuer string) (any, *refusal) {
	// PostForm is empty unless the content type is a form's.
	grantType := r.PostForm.Get("grant_type")
	verify, known := grants[grantType]
	switch {
	case grantType == "":
		return nil, &refusal{http.StatusBadRequest, "invalid_request", "Missing form parameter: grant_type"}
	case !known:
		return nil, &refusal{http.StatusBadRequest, "unsupported_grant_type", "Unsupported grant_type"}
	}
	client, no := s.authenticate(r, issuer)
	if no != nil {
		return nil, no
	}
	var binding map[string]string
	if client.BoundTokens {
		thumbprint, no := s.verifyProof(w, r, "", s.currentNonces().realm)
		if no != nil {
			return nil, no
		}
		binding = map[string]string{"jkt": thumbprint}
	}
	subject, no := verify(s, client, r.PostForm, issuer)
	if no != nil {
		return nil, no
	}

	scopes := strings.Fields(r.PostForm.Get("scope"))
	for _, scope := range scopes {
		if scope != "openid" && scope != "profile" && !slices.Contains(client.Scopes, scope) {
			return nil, &refusal{http.StatusBadRequest, "invalid_scope", "Invalid scopes: " + r.PostForm.Get("scope")}
		}
	}
	if !slices.Contains(scopes, "profile") {
		scopes = append(scopes, "profile")
	}

	scope := strings.Join(scopes, " ")
	issue := func(kind string) string {
		return s.sign(s.key, claims{jwt.Claims{Issuer: issuer, Subject: subject}, kind, client.ID, scope, binding})
	}
	reply := map[string]any{
		"access_token": issue("Bearer"), "token_type": "Bearer", "expires_in": s.config.Lifespan.Seconds(),
		"scope": scope, "refresh_expires_in": 0, "not-before-policy": 0,
	}
	if client.BoundTokens {
		reply["token_type"] = "DPoP"
	}
	if r.PostForm.Has("subject_token") {
		reply["issued_token_type"] = tokenType + "access_token"
	}
	if client.RefreshTokens {
		reply["refresh_token"] = issue("Refresh")
	}
	if slices.Contains(scopes, "openid") {
		reply["id_token"] = issue("ID")
	}
	if s.config.EditToken != nil {
		s.config.EditToken(reply)
	}
	return reply, nil
}

func (s *Server) sign(key *ecdsa.PrivateKey, c claims) string {
	now := s.now()
	c.ID, c.IssuedAt, c.Expiry = rand.Text(), jwt.NewNumericDate(now), jwt.NewNumericDate(now.Add(s.config.Lifespan))
	signer := pki.Must(jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: key}, nil))
	token := pki.Must(jwt.Signed(signer).Claims(c).Serialize())
	s.locked(func() { s.tokens = append(s.tokens, token) })
	return token
}

// verify returns the claims of a token that is genuine, current and not revoked.
func (s *Server) verify(token string) (c claims, ok bool) {
	parsed, err := jwt.ParseSigned(token, []jose.SignatureAlgorithm{jose.ES256})
	if err != nil || parsed.Claims(s.key.Public(), &c) != nil || c.ValidateWithLeeway(jwt.Expected{Time: s.now()}, 0) != nil {
		return c, false
	}
	s.locked(func() { ok = !s.revoked[c.ID] })
	return c, ok
}

// Active reports whether the server would still accept a token.
func (s *Server) Active(token string) bool {
	_, ok := s.verify(token)
	return ok
}

func (s *Server) revoke(_ http.ResponseWriter, r *http.Request, issuer string) (any, *refusal) {
	client, no := s.authenticate(r, issuer)
	if no != nil {
		return nil, no
	}
	c, ok := s.verify(r.PostForm.Get("token"))
	switch {
	case !ok || c.Issuer != issuer:
		return nil, &refusal{http.StatusOK, "invalid_token", "Invalid token"}
	case c.Client != client.ID:
		return nil, &refusal{http.StatusBadRequest, "invalid_request", "Unmatching clients"}
	}
	s.locked(func() { s.revoked[c.ID] = true })
	return nil, nil
}
