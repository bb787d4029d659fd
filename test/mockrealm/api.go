package mockrealm

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/go-jose/go-jose/v4/jwt"
)

// The parties around a realm: an API that wants its tokens, and a CI platform that it trusts.

// RunnerToken is what the mock GitHub Actions runner at /runner wants as its bearer token.
const RunnerToken = "mock-runner-request-7Hq2Zp9X"

// RunnerSubject is the subject of the runner's ID tokens.
const RunnerSubject = "repo:shop/infra:ref:refs/heads/main"

// APICall is a request to the protected API under /api/.
type APICall struct {
	Phase    string // The caller's X-Phase header.
	Token    string
	Accepted bool
}

// ServeAPI answers a request as the protected API, wherever it arrived.
func (s *Server) ServeAPI(w http.ResponseWriter, r *http.Request) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	c, ok := s.verify(token)
	var no *refusal
	var thumbprint string
	if scheme == "DPoP" {
		thumbprint, no = s.verifyProof(w, r, token, s.currentNonces().api)
	}
	if no == nil && (!ok || scheme != "Bearer" && scheme != "DPoP" || thumbprint != c.Binding["jkt"] || c.Type != cmp.Or(s.config.APIWants, "Bearer")) {
		no = &refusal{code: "invalid_token"}
	}
	s.locked(func() { s.apiCalls = append(s.apiCalls, APICall{r.Header.Get("X-Phase"), token, no == nil}) })
	if no != nil {
		w.Header().Set("WWW-Authenticate", fmt.Sprintf("%s error=%q", cmp.Or(scheme, "Bearer"), no.code))
		refusal{http.StatusUnauthorized, no.code, no.description}.write(w)
		return
	}
	WriteJSON(w, http.StatusOK, map[string]string{"hello": c.Client})
}

// APICalls lists them in order.
func (s *Server) APICalls() (calls []APICall) {
	s.locked(func() { calls = slices.Clone(s.apiCalls) })
	return calls
}

// PlatformToken is a JWT as Kubernetes or GitLab would give a workload.
func (s *Server) PlatformToken(subject, audience string) string {
	return s.sign(s.platformKey, claims{Claims: jwt.Claims{Issuer: platformIssuer, Subject: subject, Audience: jwt.Audience{audience}}})
}

func (s *Server) runner(w http.ResponseWriter, r *http.Request) {
	if r.Header.Get("Authorization") != "Bearer "+RunnerToken {
		WriteJSON(w, http.StatusUnauthorized, map[string]string{"message": "Bad request token"})
		return
	}
	WriteJSON(w, http.StatusOK, map[string]string{"value": s.PlatformToken(RunnerSubject, r.URL.Query().Get("audience"))})
}
