package proxy

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func TestRefusalIsReplayedOnce(t *testing.T) {
	body := strings.Repeat("x", maxReplaySize)
	for _, status := range []int{401, 403} {
		t.Run(http.StatusText(status), func(t *testing.T) {
			for _, sized := range []io.Reader{strings.NewReader(body), io.MultiReader(strings.NewReader(body))} {
				r := start(t, time.Hour, refusing(status, 1))
				if got := do(r.request(t, http.MethodPost, sized)); got.status != 200 {
					t.Errorf("got %+v", got)
				}
				r.wantTokens(t, 1, 2)
				if first, second := r.requests()[0], r.requests()[1]; first.body != body || second.body != body || first.RemoteAddr != second.RemoteAddr {
					t.Error("the replay has another body or connection")
				}
			}
		})
	}
}

func TestLargeBodyIsNotReplayed(t *testing.T) {
	body := strings.Repeat("x", maxReplaySize+1)
	for _, sized := range []io.Reader{strings.NewReader(body), io.MultiReader(strings.NewReader(body))} {
		t.Run("", func(t *testing.T) {
			r := start(t, time.Hour, refusing(401, 1))
			if first, second := do(r.request(t, http.MethodPut, sized)), r.get(t); first.status != 401 || second.status != 200 || r.requests()[0].body != body {
				t.Errorf("got %+v and %+v", first, second)
			}
			r.wantTokens(t, 1, 2)
		})
	}
}

func TestRefusedReplayEndsRenewing(t *testing.T) {
	r := start(t, time.Hour, refusing(403, 99))
	for range 3 {
		if got := r.get(t); got.status != 403 || got.body != "refused\n" {
			t.Errorf("got %+v", got)
		}
	}
	r.wantTokens(t, 1, 2, 2, 2)
}

func TestNoOtherFailureIsReplayed(t *testing.T) {
	for status, handler := range map[int]http.HandlerFunc{
		429: refusing(429, 1), 503: refusing(503, 1), 502: func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
	} {
		t.Run(http.StatusText(status), func(t *testing.T) {
			r := start(t, time.Hour, handler)
			if got := do(r.request(t, http.MethodPost, strings.NewReader("once"))); got.status != status {
				t.Errorf("got %+v, want %d", got, status)
			}
			r.wantTokens(t, 1)
		})
	}
}

func TestReusedConnectionThatCloses(t *testing.T) {
	for _, c := range []struct {
		method, body  string
		closes        int32 // How many requests the target hangs up on, after the one that opens the connection.
		status, sends int
	}{
		{"GET", "", 1, 200, 2},
		{"PUT", "body", 1, 200, 2},
		{"DELETE", "", 1, 200, 2},
		{"PUT", "body", 9, 502, 2},
		{"POST", "body", 1, 502, 1},
		{"PATCH", "body", 1, 502, 1},
		{"PUT", strings.Repeat("x", maxReplaySize+1), 1, 502, 1},
	} {
		t.Run(c.method, func(t *testing.T) {
			var requests atomic.Int32
			r := start(t, 0, func(http.ResponseWriter, *http.Request) {
				if n := requests.Add(1); n > 1 && n <= 1+c.closes {
					panic(http.ErrAbortHandler)
				}
			})
			r.get(t)
			got, sent := do(r.request(t, c.method, strings.NewReader(c.body))), r.requests()[1:]
			if last := sent[len(sent)-1]; got.status != c.status || len(sent) != c.sends || last.body != c.body || last.Header["Idempotency-Key"] != nil {
				t.Errorf("%s with %d bytes got %+v after %d sends", c.method, len(c.body), got, len(sent))
			}
		})
	}
}

func TestRefusalWithoutANewToken(t *testing.T) {
	for status, want := range map[int]answer{401: {status: 502, body: "oidc_proxy: down\n"}, 403: {status: 403, body: "refused\n"}} {
		t.Run(http.StatusText(status), func(t *testing.T) {
			r := start(t, time.Hour, refusing(status, 1))
			r.locked(func() { r.down = errors.New("down") })
			if got := r.get(t); got.status != want.status || got.body != want.body {
				t.Errorf("got %+v", got)
			}
			r.wantTokens(t, 1)
			r.wantReports(t, map[int][]string{401: {"not renewed: down", "502"}, 403: {"not renewed: down"}}[status]...)
		})
	}
}

func TestSourceGoesDownAndComesBack(t *testing.T) {
	t.Parallel()
	r := start(t, time.Nanosecond, nil)
	r.locked(func() { r.down = errors.New("down") })
	if got := r.get(t); got.status != 502 || got.body != "oidc_proxy: down\n" {
		t.Errorf("got %+v", got)
	}
	r.wantTokens(t)
	r.locked(func() { r.down, r.life = nil, time.Hour })
	time.Sleep(renewalPause)
	r.get(t)
	r.wantTokens(t, 2)
}

// Renewals are brought on by a count of requests and not by the clock, so their number is exact.
func TestTwentyCallers(t *testing.T) {
	const callers, calls, perToken = 20, 100, 50
	var r *rig
	uses := map[string]int{}
	r = start(t, time.Hour, func(_ http.ResponseWriter, req *http.Request) {
		token, spent := received{Request: req}.token(), false
		r.locked(func() { uses[token]++; spent = uses[token] == perToken })
		if spent {
			r.policy.mu.Lock()
			defer r.policy.mu.Unlock()
			r.policy.token = &cachedToken{Token: Token{token, time.Hour, time.Now().Add(maxEarly)}}
		}
	})
	var running sync.WaitGroup
	for caller := range callers {
		running.Go(func() {
			for call := range calls {
				if got := do(r.request(t, http.MethodPost, strings.NewReader(fmt.Sprint(caller, "/", call)))); got.status != 200 {
					t.Errorf("got %+v", got)
				}
			}
		})
	}
	running.Wait()
	r.get(t) // Takes up a renewal that the last call made due.

	bodies, connections, spent := map[string]bool{}, map[string]bool{}, 0
	for _, req := range r.requests() {
		bodies[req.body], connections[req.RemoteAddr] = true, true
	}
	for _, count := range uses {
		spent += min(count/perToken, 1)
	}
	if len(r.requests()) != callers*calls+1 || len(bodies) != len(r.requests()) || len(connections) > 2*callers || spent < 20 || r.asked != len(uses) {
		t.Errorf("%d requests, %d different, on %d connections; %d tokens asked for, %d used, %d spent", len(r.requests()), len(bodies), len(connections), r.asked, len(uses), spent)
	}
}

func Test401BesideTheConsumersOwnCredential(t *testing.T) {
	for _, c := range []struct {
		name          string
		authorization string // <S> is the stand-in.
		life          time.Duration
		renewal       error
		status, sends int
		reports       []string
	}{
		{name: "it gets a replay", authorization: "Bearer own", status: 401, sends: 2, reports: []string{"rejected, own credential: true"}},
		{name: "a failed renewal hands it back", authorization: "Bearer own", renewal: errors.New("down"), status: 401, sends: 1, reports: []string{"not renewed: down"}},
		{name: "so does a refused one, at once", authorization: "Basic own", renewal: PermanentError{errors.New("no")}, status: 401, sends: 1, reports: []string{"not renewed: no"}},
		{name: "unless our token has expired", authorization: "Bearer own", life: 2 * time.Second, renewal: errors.New("down"), status: 502, sends: 1, reports: []string{"not renewed: down", "502"}},
		{name: "the stand-in is not the consumer's own", authorization: "Bearer <S>", status: 401, sends: 2, reports: []string{"rejected, own credential: false"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := (&rig{header: "X-Key", life: c.life}).record(t, func(w http.ResponseWriter, _ *http.Request) {
				time.Sleep(c.life)
				w.WriteHeader(http.StatusUnauthorized)
			})
			r.locked(func() { r.down = c.renewal })
			got := r.raw(t, "GET / HTTP/1.1", "Host: a", "X-Key: <S>", "Authorization: "+c.authorization)
			if got.status != c.status || len(r.requests()) != c.sends {
				t.Errorf("got %+v after %d sends", got, len(r.requests()))
			}
			r.wantReports(t, c.reports...)
		})
	}
}

func TestOwnCredentialHidesNoOther401(t *testing.T) {
	r := (&rig{header: "X-Key"}).record(t, refusing(401, never))
	r.raw(t, "GET / HTTP/1.1", "Host: a", "X-Key: <S>", "Authorization: Bearer own")
	r.get(t)
	r.wantReports(t, "rejected, own credential: true", "rejected, own credential: false")
}

func TestUploadThatBreaksOffIsBlamed(t *testing.T) {
	for name, size := range map[string]int{"small": 10, "streamed": 2 * maxReplaySize} {
		t.Run(name, func(t *testing.T) {
			r := start(t, 0, nil)
			chunk := fmt.Sprintf("%x\r\n%s", size, strings.Repeat("x", size))
			got := r.raw(t, "PUT / HTTP/1.1", "Host: x", authorized, "Transfer-Encoding: chunked", "", chunk, "no chunk")
			if want := "oidc_proxy: " + errUploadBrokeOff.Error() + "\n"; got.body != want {
				t.Errorf("got %d %q, want %q", got.status, got.body, want)
			}
		})
	}
}
