package main

import (
	"crypto"
	"crypto/rand"
	"maps"

	"github.com/youmark/pkcs8"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/harness"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/mockrealm"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
)

// scenario is a plan of many blocks, against one with a provider that does nothing.
type scenario struct {
	name          string
	blocks, pairs int
	limit         float64 // Of the ratio; 0 for none.
	withKey       bool
	quietBaseline bool // The baseline's SDK logs are off, as this provider turns off its own.
}

var scenarios = []scenario{
	{name: "Plan, 1 block", blocks: 1, pairs: 61, limit: 1.15},
	{name: "Plan, 100 blocks", blocks: 100, pairs: 21, limit: 1.35},
	{name: "Plan, 1,000 blocks", blocks: 1000, pairs: 11, limit: 1.55},
	{name: "Plan, 1,000 blocks, quiet baseline", blocks: 1000, pairs: 5, quietBaseline: true},
	{name: "Plan, 1,000 blocks, encrypted RSA key", blocks: 1000, pairs: 5, withKey: true},
}

func (s scenario) measure(cli *harness.CLI) error {
	ca, client := pki.NewCA(), mockrealm.Client{ID: "bench", Secret: rand.Text()}
	env := map[string]string{"OIDC_CLIENT_SECRET": client.Secret}
	if s.withKey {
		// This many rounds take a tenth of a second, which would show at once if each block paid them.
		key, options := pki.RSA(), *pkcs8.DefaultOpts
		options.KDFOpts = pkcs8.PBKDF2Opts{SaltSize: 16, IterationCount: 600_000, HMACHash: crypto.SHA256}
		der, err := pkcs8.MarshalPrivateKey(key, []byte(client.Secret), &options)
		if err != nil {
			return err
		}
		encrypted := pki.PEM("ENCRYPTED PRIVATE KEY", der)
		env = map[string]string{"OIDC_PRIVATE_KEY": encrypted, "OIDC_PRIVATE_KEY_PASSWORD": client.Secret}
		client.Authenticator, client.Key = mockrealm.SignedJWT, key.Public()
	}
	realm := mockrealm.Start(mockrealm.Config{CA: ca, Clients: []mockrealm.Client{client}})
	defer realm.Close()

	count := harness.Args{"count": s.blocks}
	baseline, err := cli.NewWorkspace(harness.Requires(harness.Baseline) + harness.Block(`ephemeral "baseline_nothing" "t"`, count))
	if err != nil {
		return err
	}
	ours, err := cli.NewWorkspace(harness.Requires(harness.OIDC) + harness.Ephemeral("t", count) +
		harness.Provider(harness.Args{"host": realm.URL, "realm": mockrealm.Realm, "client_id": client.ID, "ca_cert_pem": ca.CertPEM()}))
	if err != nil {
		return err
	}
	maps.Copy(ours.Env, env)
	if s.quietBaseline {
		maps.Copy(baseline.Env, map[string]string{"TF_LOG_SDK": "off", "TF_LOG_SDK_PROTO": "off", "TF_LOG_SDK_FRAMEWORK": "off"})
	}

	r := row{name: s.name, limit: s.limit}
	if r.megabytes, err = peakMemory(ours, "plan"); err != nil {
		return err
	}
	r.requests, r.connections = len(realm.Requests("")), realm.Connections()
	if r.milliseconds, err = timePairs(s.pairs, [2]*harness.Workspace{baseline, ours}, "plan"); err != nil {
		return err
	}
	return r.report(s.blocks)
}
