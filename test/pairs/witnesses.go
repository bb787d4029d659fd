package pairs

import (
	"bytes"
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync"
)

// caseField is the form field by which a token request says which case it is from. Servers ignore it.
const caseField = "test_case"

// tokenHeader is the value of token_header.
const tokenHeader = "X-Api-Key"

// tokens are those of one reply.
type tokens struct {
	Access  string `json:"access_token"`
	Refresh string `json:"refresh_token"`
	ID      string `json:"id_token"`
}

// Recorder sees every token that a server issues to a case. The zero value is ready to use.
type Recorder struct {
	mu     sync.Mutex
	byCase map[string][]tokens
}

// Wrap puts the recorder before a server.
func (rec *Recorder) Wrap(server http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		r.Body = io.NopCloser(bytes.NewReader(body))
		reply := httptest.NewRecorder()
		server.ServeHTTP(reply, r)

		form, _ := url.ParseQuery(string(body))
		var got tokens
		if json.Unmarshal(reply.Body.Bytes(), &got) == nil && got.Access != "" {
			rec.add(form.Get(caseField), got)
		}
		maps.Copy(w.Header(), reply.Header())
		w.WriteHeader(reply.Code)
		_, _ = reply.Body.WriteTo(w)
	})
}

func (rec *Recorder) add(name string, got tokens) {
	rec.mu.Lock()
	defer rec.mu.Unlock()
	if rec.byCase == nil {
		rec.byCase = map[string][]tokens{}
	}
	rec.byCase[name] = append(rec.byCase[name], got)
}

func (rec *Recorder) issuedTo(c Case) []tokens {
	rec.mu.Lock()
	defer rec.mu.Unlock()
	return slices.Clone(rec.byCase[c.Name()])
}

// api takes a case's token in the place and of the kind that the case asks for. It refuses a proxy's first token,
// which brings on a renewal.
type api struct {
	server Server
	cases  map[string]Case // By name, which is also the path.

	mu      sync.Mutex
	refused map[string]string // The first token of each proxy.
}

func (a *api) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	c := a.cases[strings.TrimPrefix(r.URL.Path, "/")]
	token := tokenIn(r, c)
	if !a.takes(c, token) || a.isFirstOfProxy(c, token) {
		w.WriteHeader(http.StatusUnauthorized)
		return
	}
	_, _ = io.WriteString(w, "accepted")
}

func tokenIn(r *http.Request, c Case) string {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	hasProof := r.Header.Get("DPoP") != ""
	switch {
	case c.Has(TokenHeader):
		return r.Header.Get(tokenHeader)
	case c.Has(DPoP) && scheme == "DPoP" && hasProof, !c.Has(DPoP) && scheme == "Bearer":
		return token
	}
	return ""
}

func (a *api) takes(c Case, token string) bool {
	return token != "" && slices.ContainsFunc(a.server.Recorder.issuedTo(c), func(got tokens) bool {
		if c.Has(UseIDToken) {
			return got.ID == token
		}
		return got.Access == token && a.server.Active(token)
	})
}

func (a *api) isFirstOfProxy(c Case, token string) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	if c.Block == Proxy && a.refused[c.Name()] == "" {
		a.refused[c.Name()] = token
		return true
	}
	return false
}
