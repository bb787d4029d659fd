//go:build consumers

package consumers

import (
	"crypto/elliptic"
	"encoding/json"
	"net/http"
	"os/exec"
	"strings"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/must"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/servers"
)

// cluster is a control plane without nodes, under a CA of its own.
type cluster struct {
	url        string
	ca         *pki.Identity
	adminToken string // For the tests' own calls.
}

// start makes every client of the issuer whose tokens have the audience kubernetes an administrator.
func (c *cluster) start(t *testing.T, issuer string, issuerCA *pki.Identity) {
	t.Helper()
	dir := t.TempDir()
	file := func(name, content string) string { return servers.WriteFile(t, dir, name, content) }
	command := func(pkg, name string, flags ...string) *exec.Cmd {
		cmd := exec.CommandContext(t.Context(), program(t, pkg, name), flags...)
		cmd.Env = []string{"HOME=" + dir}
		return cmd
	}

	etcd, peers := "http://127.0.0.1:"+servers.FreePort(t), "http://127.0.0.1:"+servers.FreePort(t)
	servers.Start(t, command("etcd", "etcd", "--data-dir="+t.TempDir(), "--listen-client-urls="+etcd, "--advertise-client-urls="+etcd,
		"--listen-peer-urls="+peers, "--initial-advertise-peer-urls="+peers, "--initial-cluster=default="+peers), http.DefaultClient, etcd+"/health")

	identity, accountKey := c.ca.Issue("cluster"), pki.EC(elliptic.P256())
	apiserver := command("kubernetes-server", "kube-apiserver",
		"--etcd-servers="+etcd, "--bind-address=127.0.0.1", "--advertise-address=127.0.0.1", "--secure-port="+strings.TrimPrefix(c.url, "https://127.0.0.1:"),
		"--endpoint-reconciler-type=none", "--service-cluster-ip-range=10.96.0.0/24", "--authorization-mode=RBAC",
		"--tls-cert-file="+file("cert.pem", identity.CertPEM()), "--tls-private-key-file="+file("key.pem", identity.KeyPEM()),
		"--token-auth-file="+file("tokens.csv", c.adminToken+",admin,admin,system:masters\n"),
		"--service-account-issuer="+c.url, "--service-account-jwks-uri="+c.url+"/openid/v1/jwks",
		"--service-account-key-file="+file("account.pub", pki.PublicPEM(accountKey)), "--service-account-signing-key-file="+file("account.key", pki.PrivatePEM(accountKey)),
		"--oidc-issuer-url="+issuer, "--oidc-client-id=kubernetes", "--oidc-ca-file="+file("issuer.pem", issuerCA.CertPEM()),
		"--oidc-username-claim=azp", "--oidc-username-prefix=shop:")
	servers.Start(t, apiserver, servers.Trusting(c.ca), c.url+"/readyz")

	// Without this controller no namespace is ever deleted.
	admin := kubeconfig(t, object{"server": c.url, "certificate-authority": file("ca.pem", c.ca.CertPEM())}, object{"token": c.adminToken})
	servers.Run(t, command("kubernetes-server", "kube-controller-manager", "--controllers=namespace", "--secure-port=0", "--leader-elect=false",
		"--kube-api-qps=500", "--kubeconfig="+file("kubeconfig", admin)))

	c.bind(t, "cluster-admin", "system:authenticated")
	c.bind(t, "system:service-account-issuer-discovery", "system:unauthenticated") // Keycloak reads the keys anonymously.
}

func kubeconfig(t *testing.T, cluster, user object) string {
	return string(must.Value(json.Marshal(object{
		"current-context": "test", "contexts": []object{{"name": "test", "context": object{"cluster": "test", "user": "test"}}},
		"clusters": []object{{"name": "test", "cluster": cluster}}, "users": []object{{"name": "test", "user": user}},
	}))(t))
}

func (c *cluster) call(t *testing.T, method, path string, body object) []byte {
	t.Helper()
	return servers.CallJSON(t, servers.Trusting(c.ca), c.adminToken, method, c.url+path, body)
}

func (c *cluster) bind(t *testing.T, role, group string) {
	t.Helper()
	c.call(t, http.MethodPost, "/apis/rbac.authorization.k8s.io/v1/clusterrolebindings", object{
		"metadata": object{"generateName": "test-"}, "roleRef": object{"kind": "ClusterRole", "name": role}, "subjects": []object{{"kind": "Group", "name": group}},
	})
}

// podToken is what a pod of the service account default/deployer finds in its projected file.
func (c *cluster) podToken(t *testing.T, audience string) string {
	t.Helper()
	const accounts = "/api/v1/namespaces/default/serviceaccounts"
	c.call(t, http.MethodPost, accounts, object{"metadata": object{"name": "deployer"}})
	reply := c.call(t, http.MethodPost, accounts+"/deployer/token", object{"spec": object{"audiences": []string{audience}, "expirationSeconds": 600}})
	return servers.Decode[struct{ Status struct{ Token string } }](t, reply).Status.Token
}
