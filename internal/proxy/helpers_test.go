package proxy

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
)

const tokenPrefix = "real-token-number-"

// rig is a proxy, its target and its source of tokens.
type rig struct {
	*Proxy
	target *httptest.Server

	mu       sync.Mutex
	life     time.Duration
	down     error // Of the source.
	expiries []time.Time
	asked    int
	received []received
	reports  []string
}

type received struct {
	*http.Request
	body string
}

func (r received) token() string { return strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ") }

func tokenNumber(n int) string { return fmt.Sprint(tokenPrefix, n) }

// start records each request, with its whole body, before the handler sees it.
func start(t *testing.T, life time.Duration, handler http.HandlerFunc) *rig {
	t.Helper()
	r := &rig{life: life}
	return r.start(t, func(w http.ResponseWriter, req *http.Request) {
		body, _ := io.ReadAll(req.Body)
		r.locked(func() { r.received = append(r.received, received{req, string(body)}) })
		if handler != nil {
			handler(w, req)
		}
	})
}

func (r *rig) start(t *testing.T, handler http.HandlerFunc) *rig {
	t.Helper()
	r.target = httptest.NewUnstartedServer(handler)
	r.target.Config.DisableGeneralOptionsHandler = true
	r.target.Start()
	t.Cleanup(r.target.Close)
	r.Proxy = pki.Must(Listen(Config{
		Target: pki.Must(url.Parse(r.target.URL + "/v1")), Renew: r.renew,
		Transport: &http.Transport{DisableCompression: true, MaxIdleConnsPerHost: 100},
		Report: func(err error) string {
			r.locked(func() { r.reports = append(r.reports, err.Error()) })
			return err.Error()
		},
	}))
	r.Serve(pki.Must(r.renew(t.Context())))
	t.Cleanup(r.Close)
	return r
}

func (r *rig) locked(do func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	do()
}

func (r *rig) renew(context.Context) (Token, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.asked++; r.down != nil {
		return Token{}, r.down
	}
	r.expiries = append(r.expiries, time.Now().Add(r.life))
	return Token{tokenNumber(len(r.expiries)), r.life, r.expiries[len(r.expiries)-1]}, nil
}

func (r *rig) requests() (all []received) {
	r.locked(func() { all = slices.Clone(r.received) })
	return all
}

// wantTokens checks which token each request to the target had, and that no other was asked for.
func (r *rig) wantTokens(t *testing.T, numbers ...int) {
	t.Helper()
	got := r.requests()
	if !slices.EqualFunc(got, numbers, func(req received, n int) bool { return req.token() == tokenNumber(n) }) {
		t.Errorf("got %d requests, want those with the tokens %v", len(got), numbers)
	}
	r.locked(func() {
		if want := slices.Max(append(numbers, 1)); len(r.expiries) != want {
			t.Errorf("got %d tokens, want %d", len(r.expiries), want)
		}
	})
}

func (r *rig) origin() string { return strings.TrimSuffix(r.URL, "/v1") }

type answer struct {
	status int
	header http.Header
	body   string
}

func (r *rig) request(method string, body io.Reader) *http.Request {
	req := pki.Must(http.NewRequest(method, r.URL, body))
	req.Header.Set("Authorization", "Bearer "+r.StandIn)
	return req
}

func do(req *http.Request) answer {
	resp, err := http.DefaultTransport.RoundTrip(req)
	if err != nil {
		return answer{body: err.Error()}
	}
	defer resp.Body.Close()
	body, _ := io.ReadAll(resp.Body)
	return answer{resp.StatusCode, resp.Header, string(body)}
}

func (r *rig) get() answer { return do(r.request(http.MethodGet, nil)) }

func (r *rig) dial() net.Conn { return pki.Must(net.Dial("tcp", r.listener.Addr().String())) }

// raw sends a request line and headers as they are, but for <S>, the stand-in.
func (r *rig) raw(lines ...string) answer {
	conn := r.dial()
	defer conn.Close()
	fmt.Fprint(conn, strings.ReplaceAll(strings.Join(lines, "\r\n"), "<S>", r.StandIn)+"\r\n\r\n")
	resp, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		return answer{body: err.Error()}
	}
	defer resp.Body.Close()
	body, _ := io.ReadAll(resp.Body)
	return answer{resp.StatusCode, resp.Header, string(body)}
}

const authorized = "Authorization: Bearer <S>"

// refusing refuses the tokens up to a number.
func refusing(status, upTo int) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var n int
		if _, _ = fmt.Sscanf(r.Header.Get("Authorization"), "Bearer "+tokenPrefix+"%d", &n); n <= upTo {
			http.Error(w, "refused", status)
		}
	}
}
