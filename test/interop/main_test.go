//go:build interop

// Package interop runs the built provider, through the CLI, against real servers on loopback. Start it with make interop.
package interop

import (
	"crypto"
	"crypto/elliptic"
	"crypto/rand"
	"net/http"
	"net/http/httptest"
	"testing"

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
