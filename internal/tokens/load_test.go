package tokens

import (
	"context"
	"crypto/rand"
	"flag"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/mockrealm"
)

// reaction is what the target does with one arrival of a request.
type reaction string

const (
	answer      reaction = "answer"
	hangUp      reaction = "hang up"
	refuseToken reaction = "refuse the token"
	demandNonce reaction = "demand a nonce"
)

// apiCall is one request of a consumer's, and the target's reactions to its arrivals in turn. The last one repeats.
type apiCall struct {
	Method    string
	Reactions []reaction
}

type arrival struct {
	reaction      reaction
	newConnection bool
	proof         string
}

// flakyTarget reacts to each call as that call says, and records its arrivals.
type flakyTarget struct {
	mu       sync.Mutex
	calls    map[string]apiCall // By path.
	arrivals map[string][]arrival
}

type requestsOnConnection struct{}

func (f *flakyTarget) start() *httptest.Server {
	server := httptest.NewUnstartedServer(f)
	server.Config.ConnContext = func(ctx context.Context, _ net.Conn) context.Context {
		return context.WithValue(ctx, requestsOnConnection{}, new(0))
	}
	server.Start()
	return server
}

func (f *flakyTarget) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	_, _ = io.Copy(io.Discard, r.Body)
	served, _ := r.Context().Value(requestsOnConnection{}).(*int)
	*served++

	f.mu.Lock()
	reactions := f.calls[r.URL.Path].Reactions
	next := reactions[min(len(f.arrivals[r.URL.Path]), len(reactions)-1)]
	f.arrivals[r.URL.Path] = append(f.arrivals[r.URL.Path], arrival{reaction: next, newConnection: *served == 1, proof: r.Header.Get("DPoP")})
	f.mu.Unlock()

	switch next {
	case answer:
	case hangUp:
		panic(http.ErrAbortHandler)
	case refuseToken:
		w.WriteHeader(http.StatusUnauthorized)
	case demandNonce:
		w.Header().Set("WWW-Authenticate", `DPoP error="use_dpop_nonce"`)
		w.Header().Set("DPoP-Nonce", rand.Text())
		w.WriteHeader(http.StatusUnauthorized)
	}
}

// brokenBound says which bound the arrivals of one call break, or returns "".
func brokenBound(method string, arrivals []arrival, withDPoP bool) string {
	var resends []arrival
	proofs := map[string]bool{}
	for i, a := range arrivals {
		proofs[a.proof] = true
		if i > 0 && arrivals[i-1].reaction == hangUp {
			resends = append(resends, a)
		}
	}
	most := 3 // The request, its replay and one resend.
	if withDPoP {
		most += 2 // A nonce for the request, and one for its replay.
	}
	switch {
	case len(resends) > 1:
		return "at most one unanswered send is repeated"
	case len(resends) > 0 && (method == http.MethodPost || method == http.MethodPatch):
		return "only an idempotent request is repeated"
	case len(resends) > 0 && !resends[0].newConnection:
		return "a resend has a new connection"
	case len(arrivals) > most:
		return "the sends are bounded"
	case withDPoP && len(proofs) != len(arrivals):
		return "each send has a new proof"
	}
	return ""
}

// withChecks sets how many cases rapid draws, for a test that is not parallel.
func withChecks(t *testing.T, checks string) {
	t.Helper()
	before := flag.Lookup("rapid.checks").Value.String()
	_ = flag.Set("rapid.checks", checks)
	t.Cleanup(func() { _ = flag.Set("rapid.checks", before) })
}

func TestArrivalsAreBoundedUnderLoad(t *testing.T) {
	withChecks(t, "100") // Each case opens dozens of connections.
	realm := mockrealm.Start(mockrealm.Config{Clients: []mockrealm.Client{
		{ID: "plain", Secret: "the-secret"}, {ID: "bound", Secret: "the-secret", BoundTokens: true},
	}})
	defer realm.Close()
	broker := newBroker(t)

	calls := rapid.Custom(func(t *rapid.T) apiCall {
		return apiCall{
			Method:    rapid.SampledFrom([]string{"PUT", "GET", "DELETE", "POST", "PATCH"}).Draw(t, "method"),
			Reactions: rapid.SliceOfN(rapid.SampledFrom([]reaction{answer, hangUp, refuseToken, demandNonce}), 1, 5).Draw(t, "reactions"),
		}
	})
	resends := 0
	rapid.Check(t, func(rt *rapid.T) {
		withDPoP := rapid.Bool().Draw(rt, "dpop")
		callers := rapid.SliceOfN(rapid.SliceOfN(calls, 2, 6), 1, 10).Draw(rt, "callers")
		target := &flakyTarget{calls: map[string]apiCall{}, arrivals: map[string][]arrival{}}
		server := target.start()
		defer server.Close()

		block := revokingBlock(map[settings.Name]string{
			settings.Issuer: realm.Issuer(), settings.ClientID: "plain", settings.ClientSecret: "the-secret", settings.Target: server.URL,
		})
		if withDPoP {
			block[settings.ClientID] = settings.Value{Name: settings.ClientID, Set: true, Text: "bound"}
			block[settings.DPoP] = settings.Value{Name: settings.DPoP, Set: true, Flag: true}
		}
		session, problems := broker.OpenProxy(t.Context(), block)
		if len(problems) > 0 {
			rt.Fatalf("got %v, want an open proxy", problems)
		}
		defer session.Close(t.Context())

		var running sync.WaitGroup
		for i, own := range callers {
			running.Go(func() {
				for j, call := range own {
					path := fmt.Sprintf("/%d/%d", i, j)
					target.mu.Lock()
					target.calls[path] = call
					target.mu.Unlock()
					session.call(t, call.Method, path, strings.Repeat("x", j))
				}
			})
		}
		running.Wait()

		target.mu.Lock()
		defer target.mu.Unlock()
		for path, arrivals := range target.arrivals {
			if bound := brokenBound(target.calls[path].Method, arrivals, withDPoP); bound != "" {
				rt.Fatalf("%+v arrived %d times, want: %s", target.calls[path], len(arrivals), bound)
			}
			if slices.ContainsFunc(arrivals[:len(arrivals)-1], func(a arrival) bool { return a.reaction == hangUp }) {
				resends++
			}
		}
	})
	if resends == 0 {
		t.Error("no request was sent again, want some, or the run proves nothing")
	}
}
