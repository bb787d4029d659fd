//go:build interop

// Package interop runs the built provider, through the CLI, against real servers on loopback. Start it with make interop.
package interop

import (
	"crypto"
	"crypto/elliptic"
	"crypto/rand"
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
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/harness"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/mockrealm"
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

var (
	secret  = "p+q/r:s%t" + rand.Text()
	signers = map[string]crypto.Signer{"RS256": pki.RSA(), "PS256": pki.RSA(), "ES256": pki.EC(elliptic.P256()), "EdDSA": pki.Ed25519()}
)

func publicJWKS(algorithm string) jose.JSONWebKeySet {
	return jose.JSONWebKeySet{Keys: []jose.JSONWebKey{{Key: signers[algorithm].Public(), KeyID: "k1", Algorithm: algorithm, Use: "sig"}}}
}

func serveJWKS(t *testing.T, algorithm string) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		mockrealm.WriteJSON(w, http.StatusOK, publicJWKS(algorithm))
	}))
	t.Cleanup(server.Close)
	return server.URL
}
