// Package mockrealm is a strict, Keycloak-shaped server on loopback, for tests and the demo.
// It shares no code with the provider and is not in its binary.
package mockrealm

import (
	"cmp"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/tls"
	"encoding/json"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
)

// Realm is the name of the realm that every server has.
const Realm = "shop"

// Config describes a server.
type Config struct {
	Clients     []Client
	Accounts    map[string]Account
	OtherRealms []string      // They have the same clients.
	Prefix      string        // Such as "/auth".
	Lifespan    time.Duration // Of tokens. Default: five minutes.
	APIWants    string        // The typ of the tokens that the API takes. Default: Bearer.
	CA          *pki.Identity // Turns on TLS, and is trusted for client certificates.

	// WholeGrant is the second mode, that of a server other than Keycloak. Its endpoints are at another path.
	// Revoking any token ends all of its grant, and a bound one needs a proof by its key.
	WholeGrant bool

	// Wrap is put around the whole server.
	Wrap func(http.Handler) http.Handler
	// EditDiscovery changes the document before it is sent.
	EditDiscovery func(document map[string]any)
	// EditToken changes a reply with tokens before it is sent.
	EditToken func(reply map[string]any)
	// Intercept sees each request first, and returns true if it has answered.
	Intercept func(http.ResponseWriter, *http.Request) bool
}

// Request is one that the server received.
type Request struct {
	Path, Query, Host string
	Header            http.Header
	Form              url.Values
	HasCertificate    bool
}

// Server is a running mock.
type Server struct {
	*httptest.Server
	config           Config
	key, platformKey *ecdsa.PrivateKey

	mu          sync.Mutex
	clients     map[string]*Client
	clockShift  time.Duration
	requests    []Request
	tokens      []string
	usedIDs     map[string]bool
	revoked     map[string]bool // The IDs of tokens and of grants.
	apiCalls    []APICall
	connections int
	nonces      nonces
}

// Start listens on a free loopback port until Close.
func Start(config Config) *Server {
	config.Lifespan = cmp.Or(config.Lifespan, 5*time.Minute)
	s := &Server{
		config: config, key: pki.EC(elliptic.P256()), platformKey: pki.EC(elliptic.P256()),
		clients: map[string]*Client{}, usedIDs: map[string]bool{}, revoked: map[string]bool{},
	}
	for _, client := range config.Clients {
		s.Register(client)
	}
	realm := config.Prefix + "/realms/{realm}"
	mux := http.NewServeMux()
	mux.Handle(realm+"/.well-known/openid-configuration", s.inRealm(http.MethodGet, s.discovery))
	for _, base := range []string{realm + s.endpoints(), realm + "/mtls"} {
		mux.Handle(base+"/token", s.inRealm(http.MethodPost, s.token))
		mux.Handle(base+"/revoke", s.inRealm(http.MethodPost, s.revoke))
	}
	mux.HandleFunc("/api/", s.ServeAPI)
	mux.HandleFunc("GET /runner", s.runner)
	mux.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) {
		refusal{http.StatusNotFound, "Unable to find matching target resource method", ""}.write(w)
	})

	handler := s.recording(mux)
	if config.Wrap != nil {
		handler = config.Wrap(handler)
	}
	s.Server = httptest.NewUnstartedServer(handler)
	s.Config.ErrorLog = log.New(io.Discard, "", 0) // Tests fail handshakes on purpose.
	s.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			s.locked(func() { s.connections++ })
		}
	}
	if config.CA == nil {
		s.Start()
		return s
	}
	s.TLS = &tls.Config{Certificates: []tls.Certificate{config.CA.Issue("server").TLS()}, ClientAuth: tls.RequestClientCert}
	s.StartTLS()
	return s
}

// endpoints is their path below an issuer.
func (s *Server) endpoints() string {
	if s.config.WholeGrant {
		return "/oauth2"
	}
	return "/protocol/openid-connect"
}

func (s *Server) recording(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_ = r.ParseForm() // A malformed form shows as missing fields.
		s.locked(func() {
			s.requests = append(s.requests, Request{r.URL.EscapedPath(), r.URL.RawQuery, r.Host, r.Header, r.PostForm, peer(r) != nil})
		})
		w.Header().Set("Date", s.now().UTC().Format(http.TimeFormat))
		if s.config.Intercept == nil || !s.config.Intercept(w, r) {
			next.ServeHTTP(w, r)
		}
	})
}

// inRealm makes the checks that all of a realm's endpoints share.
func (s *Server) inRealm(method string, handle func(w http.ResponseWriter, r *http.Request, issuer string) (any, *refusal)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		realm := r.PathValue("realm")
		var body any
		var no *refusal
		switch {
		case realm != Realm && !slices.Contains(s.config.OtherRealms, realm):
			no = &refusal{http.StatusNotFound, "Realm does not exist", ""}
		case r.Method != method:
			no = &refusal{http.StatusMethodNotAllowed, "HTTP 405 Method Not Allowed", ""}
		default:
			body, no = handle(w, r, s.IssuerOf(realm))
		}
		if no != nil {
			no.write(w)
		} else if body != nil {
			WriteJSON(w, http.StatusOK, body)
		}
	}
}

func (s *Server) discovery(_ http.ResponseWriter, _ *http.Request, issuer string) (any, *refusal) {
	document := map[string]any{
		"issuer":                issuer,
		"token_endpoint":        issuer + s.endpoints() + "/token",
		"revocation_endpoint":   issuer + s.endpoints() + "/revoke",
		"mtls_endpoint_aliases": map[string]any{"token_endpoint": issuer + "/mtls/token", "revocation_endpoint": issuer + "/mtls/revoke"},
		"token_endpoint_auth_methods_supported": []string{
			"private_key_jwt", "client_secret_basic", "client_secret_post", "tls_client_auth", "client_secret_jwt",
		},
	}
	if s.config.EditDiscovery != nil {
		s.config.EditDiscovery(document)
	}
	return document, nil
}

type refusal struct {
	status            int
	code, description string
}

func (r refusal) write(w http.ResponseWriter) {
	body := map[string]string{"error": r.code}
	if r.description != "" {
		body["error_description"] = r.description
	}
	WriteJSON(w, r.status, body)
}

// WriteJSON sends a reply, also for Config.Intercept.
func WriteJSON(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // The client may have hung up.
}

func (s *Server) locked(do func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	do()
}

func (s *Server) now() (now time.Time) {
	s.locked(func() { now = time.Now().Add(s.clockShift) })
	return now
}

// ShiftClock moves the server's clock, so that tokens expire without a wait.
func (s *Server) ShiftClock(by time.Duration) { s.locked(func() { s.clockShift += by }) }

// IssuerOf is the issuer URL of a realm.
func (s *Server) IssuerOf(realm string) string {
	return s.URL + s.config.Prefix + "/realms/" + url.PathEscape(realm)
}

// Issuer is the issuer URL of Realm.
func (s *Server) Issuer() string { return s.IssuerOf(Realm) }

// TokenURL is the token endpoint of Realm.
func (s *Server) TokenURL() string { return s.Issuer() + s.endpoints() + "/token" }

// Requests lists those whose path ends in suffix.
func (s *Server) Requests(suffix string) (found []Request) {
	s.locked(func() { found = slices.Clone(s.requests) })
	return slices.DeleteFunc(found, func(r Request) bool { return !strings.HasSuffix(r.Path, suffix) })
}

// Tokens lists every token issued, of any kind.
func (s *Server) Tokens() (tokens []string) {
	s.locked(func() { tokens = slices.Clone(s.tokens) })
	return tokens
}

// Connections counts all that were ever opened.
func (s *Server) Connections() (n int) {
	s.locked(func() { n = s.connections })
	return n
}
