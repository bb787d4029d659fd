package mockrealm

import (
	"crypto/ecdsa"
	"crypto/rand"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
)

type claims struct {
	jwt.Claims
	Type    string            `json:"typ,omitempty"`
	Client  string            `json:"azp,omitempty"`
	Scope   string            `json:"scope,omitempty"`
	Binding map[string]string `json:"cnf,omitempty"`
	Grant   string            `json:"sid,omitempty"` // Shared by the tokens of one login, and by all that are got on its refresh tokens.
}

func (c claims) refreshes() bool { return c.Type == "Refresh" || c.Type == "Offline" }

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
	grant := s.grantOf(r.PostForm)
	issue := func(kind string) string {
		return s.sign(s.key, claims{jwt.Claims{Issuer: issuer, Subject: subject}, kind, client.ID, scope, binding, grant})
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
	if requested := r.PostForm.Get("requested_token_type"); requested == tokenType+"id_token" {
		reply = map[string]any{"access_token": issue("ID"), "token_type": "N_A", "issued_token_type": requested, "expires_in": s.config.Lifespan.Seconds()}
	}
	if s.config.EditToken != nil {
		s.config.EditToken(reply)
	}
	return reply, nil
}

// grantOf continues the grant of a refresh token in any field, or starts a new one.
func (s *Server) grantOf(form url.Values) string {
	for name := range form {
		if c, ok := s.verify(form.Get(name)); ok && c.refreshes() {
			return c.Grant
		}
	}
	return rand.Text()
}

// LogIn gives the tokens that a user would have from an earlier login at a client, with the scope offline_access.
func (s *Server) LogIn(clientID, username string) (access, offline string) {
	c := claims{Claims: jwt.Claims{Issuer: s.Issuer(), Subject: username}, Type: "Bearer", Client: clientID, Grant: rand.Text()}
	access = s.sign(s.key, c)
	c.Type = "Offline"
	return access, s.sign(s.key, c)
}

func (s *Server) sign(key *ecdsa.PrivateKey, c claims) string {
	now := s.now()
	c.ID, c.IssuedAt, c.Expiry = rand.Text(), jwt.NewNumericDate(now), jwt.NewNumericDate(now.Add(s.config.Lifespan))
	// Neither call can fail: the key is the realm's own, and the claims are plain values.
	signer, _ := jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: key}, nil)
	token, _ := jwt.Signed(signer).Claims(c).Serialize()
	s.locked(func() { s.tokens = append(s.tokens, token) })
	return token
}

// verify returns the claims of a token that is genuine, current and not revoked.
func (s *Server) verify(token string) (c claims, ok bool) {
	parsed, err := jwt.ParseSigned(token, []jose.SignatureAlgorithm{jose.ES256})
	if err != nil || parsed.Claims(s.key.Public(), &c) != nil || c.ValidateWithLeeway(jwt.Expected{Time: s.now()}, 0) != nil {
		return c, false
	}
	s.locked(func() { ok = !s.revoked[c.ID] && !s.revoked[c.Grant] })
	return c, ok
}

// Active reports whether the server would still accept a token.
func (s *Server) Active(token string) bool {
	_, ok := s.verify(token)
	return ok
}

func (s *Server) revoke(w http.ResponseWriter, r *http.Request, issuer string) (any, *refusal) {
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
	case c.Type == "ID":
		return nil, &refusal{http.StatusBadRequest, "unsupported_token_type", "Unsupported token type"}
	}
	if s.config.WholeGrant && c.Binding != nil {
		thumbprint, no := s.verifyProof(w, r, "", s.currentNonces().revocation)
		if no != nil {
			return nil, no
		}
		if thumbprint != c.Binding["jkt"] {
			return nil, &refusal{http.StatusBadRequest, "invalid_dpop_proof", "the proof is by another key"}
		}
	}

	ended := c.ID
	if s.config.WholeGrant || c.refreshes() {
		ended = c.Grant
	}
	s.locked(func() { s.revoked[ended] = true })
	return nil, nil
}
