package oauth

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/network"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/mockrealm"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/must"
)

const testSecret = "Zq8+Lm/3:v%Xw Tk2Rn7Yb5Hc9Jd4Gf6P"

var withSecret = Credential{ClientID: "app", Secret: testSecret}

// logbook collects log lines.
type logbook struct {
	mu   sync.Mutex
	text string
}

func (l *logbook) log(_ context.Context, message string, fields ...map[string]any) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.text += fmt.Sprintln(message, fields)
}

func testOptions() (Options, *logbook) {
	book := &logbook{}
	transport := Transport{Timeout: time.Minute, MaxRetries: 3, FirstWait: time.Microsecond}
	return Options{Transport: transport, UserAgent: "test", Debug: book.log, Warn: book.log}, book
}

func serve(t *testing.T, handler http.HandlerFunc) string {
	t.Helper()
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

var answer = mockrealm.Answer

// inTurn gives each request the next reply, and the last one from then on.
func inTurn(replies ...http.HandlerFunc) http.HandlerFunc {
	var requests atomic.Int32
	return func(w http.ResponseWriter, r *http.Request) { replies[min(int(requests.Add(1)), len(replies))-1](w, r) }
}

// raw writes bytes to the connection, and closes it.
func raw(bytes string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		conn, _, err := http.NewResponseController(w).Hijack()
		if err == nil {
			fmt.Fprint(conn, bytes)
			_ = conn.Close()
		}
	}
}

func clientAt(ctx context.Context, t *testing.T, options Options, url string, credential Credential) *Client {
	return must.Value(NewClient(ctx, NewSender(options), Address{TokenURL: url, RevocationURL: url}, credential))(t)
}

func tokenFrom(t *testing.T, options Options, url string) (*Token, error) {
	t.Helper()
	return clientAt(t.Context(), t, options, url, withSecret).Token(t.Context(), Request{Scopes: []string{"asked"}})
}

func wantFailure(t *testing.T, err error, kind Kind, words ...string) Error {
	t.Helper()
	failure, ok := errors.AsType[*Error](err)
	if !ok || failure.Kind != kind {
		t.Fatalf("got %#v, want a failure of kind %d", err, kind)
	}
	for _, word := range words {
		if !strings.Contains(failure.Error()+" "+failure.TraceID, word) {
			t.Errorf("got %q, want %q in it", failure, word)
		}
	}
	return *failure
}

func wantNoReply(t *testing.T, err error, kind network.Kind, words ...string) Error {
	t.Helper()
	failure := wantFailure(t, err, NoReply, words...)
	if failure.Network != kind {
		t.Fatalf("got %#v, want the network's kind %d", err, kind)
	}
	return failure
}
