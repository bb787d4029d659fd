//go:build interop

package interop

import (
	"fmt"
	"os"
	"os/exec"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/harness"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/servers"
)

// Go's TLS server cannot renegotiate, so this one is Node's.
func TestRenegotiation(t *testing.T) {
	ca, port := pki.NewCA(), servers.FreePort(t)
	identity, client, location := ca.Issue("server"), ca.Issue("deployer"), "https://127.0.0.1:"+port
	cmd := exec.CommandContext(t.Context(), "node", "renegotiate.mjs")
	cmd.Env = append(os.Environ(), "PORT="+port, "CERT="+identity.CertPEM(), "KEY="+identity.KeyPEM())
	servers.Start(t, cmd, servers.Trusting(ca), location)

	for name, certificate := range map[string]args{"none": nil, "deployer": {"client_cert_pem": client.CertPEM(), "client_key_pem": client.KeyPEM()}} {
		applies(t, harness.Provider(args{"token_url": location, "client_id": "app", "client_secret": secret, "ca_cert_pem": ca.CertPEM(), "max_retries": 0}, certificate),
			ensure(token("t", args{"count": 3}), fmt.Sprintf("self.other_fields.client == %q", name)))
	}
}
