//go:build interop

// Package interop runs the built provider, through the CLI, against real servers on loopback. Start it with make interop.
package interop

import (
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/harness"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
)

type (
	args   = harness.Args
	expr   = harness.Expr
	object = map[string]any
)

var cli *harness.CLI

func TestMain(m *testing.M) {
	cli = harness.SetupTests()
	defer cli.Close()
	m.Run()
}

func home(t *testing.T, variable string) string {
	t.Helper()
	if os.Getenv(variable) == "" {
		t.Fatalf("%s is not set; run make interop", variable)
	}
	return os.Getenv(variable)
}

func freePort() string {
	listener := pki.Must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	return port
}

func writeFile(t *testing.T, dir, name, content string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// start runs a server until the test ends, and returns once the URL answers.
func start(t *testing.T, cmd *exec.Cmd, client *http.Client, url string) {
	t.Helper()
	var log strings.Builder
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = &log, &log, 10*time.Second
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	ended := make(chan struct{})
	go func() { _ = cmd.Wait(); close(ended) }()
	t.Cleanup(func() {
		if <-ended; t.Failed() {
			t.Logf("The server's log:\n%s", &log)
		}
	})

	for deadline := time.After(10 * time.Minute); ; {
		if status, _ := call(client, pki.Must(http.NewRequest(http.MethodGet, url, nil))); status == http.StatusOK {
			return
		}
		select {
		case <-ended:
			t.Fatal("the server ended")
		case <-deadline:
			t.Fatal("the server did not start")
		case <-time.After(200 * time.Millisecond):
		}
	}
}

// call gives the status 0 if there is no reply.
func call(client *http.Client, req *http.Request) (int, []byte) {
	resp, err := client.Do(req)
	if err != nil {
		return 0, []byte(err.Error())
	}
	defer resp.Body.Close()
	body, _ := io.ReadAll(resp.Body)
	return resp.StatusCode, body
}

func formRequest(to string, form url.Values) *http.Request {
	req := pki.Must(http.NewRequest(http.MethodPost, to, strings.NewReader(form.Encode())))
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	return req
}

func decode[T any](data []byte) (value T) {
	if err := json.Unmarshal(data, &value); err != nil {
		panic(fmt.Sprintf("%v in %s", err, data))
	}
	return value
}

func workspace(t *testing.T, blocks ...string) *harness.Workspace {
	t.Helper()
	w, err := cli.NewWorkspace(harness.Requires(harness.OIDC, harness.MockAPI) + strings.Join(blocks, "\n"))
	if err != nil {
		t.Fatal(err)
	}
	return w
}

var token, ensure = harness.Ephemeral, harness.Ensure

// useAndRevoke has a second provider send the expression's token in plan, apply and destroy. It must
// pass accepts each time, and none may pass once the run has ended.
func useAndRevoke(t *testing.T, accepts func(token string) bool, bearer expr, blocks ...string) {
	t.Helper()
	var mu sync.Mutex
	var seen []string
	api := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		token := strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")
		if seen = append(seen, token); !accepts(token) {
			w.WriteHeader(http.StatusUnauthorized)
		}
	}))
	defer api.Close()

	w := workspace(t, append(blocks, harness.Consumer(api.URL, bearer))...)
	for _, command := range []string{"apply", "destroy"} {
		if out, err := w.Run(command, "-auto-approve"); err != nil || strings.Contains(out, "Warning") {
			t.Fatalf("%s: %v\n%s", command, err, out)
		}
	}
	mu.Lock()
	defer mu.Unlock()
	if len(seen) == 0 || slices.ContainsFunc(seen, accepts) {
		t.Errorf("of %d tokens used, one is still accepted", len(seen))
	}
}

func applies(t *testing.T, blocks ...string) {
	t.Helper()
	if out, err := workspace(t, blocks...).Run("apply", "-auto-approve"); err != nil || strings.Contains(out, "Warning") {
		t.Errorf("%v\n%s", err, out)
	}
}

// isRefused wants the API to refuse the consumer's token.
func isRefused(t *testing.T, blocks ...string) {
	t.Helper()
	if out, _ := workspace(t, blocks...).Run("apply", "-auto-approve"); !strings.Contains(out, "API refused the call") || !strings.Contains(out, "401") {
		t.Errorf("got:\n%s", out)
	}
}

const accessToken expr = "ephemeral.oidc_client_token.t.access_token"

// wantRefusal plans, and wants one error with all the words.
func wantRefusal(t *testing.T, words []string, blocks ...string) {
	t.Helper()
	all, _ := workspace(t, blocks...).Diagnose("plan")
	if len(all) != 1 {
		t.Fatalf("got %+v", all)
	}
	t.Log("\n" + all[0].Detail)
	for _, word := range words {
		if !strings.Contains(all[0].Detail, word) {
			t.Errorf("%q is missing", word)
		}
	}
}
