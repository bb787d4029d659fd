// Command bench times whole plans against those of a provider that does nothing. The method is in docs/guides/performance.md.
package main

import (
	"crypto"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"os"
	"runtime"
	"slices"
	"time"

	"github.com/youmark/pkcs8"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/harness"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/mockrealm"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
)

const (
	maxConnections = 12
	maxMemoryMB    = 64
)

type scenario struct {
	name          string
	blocks, pairs int
	limit         float64 // Of the ratio; 0 for none.
	withKey       bool
	quietBaseline bool // The baseline's SDK logs are off, as this provider turns off its own.
}

var scenarios = []scenario{
	{name: "secret", blocks: 1, pairs: 61, limit: 1.15},
	{name: "secret", blocks: 100, pairs: 21, limit: 1.5},
	{name: "secret", blocks: 1000, pairs: 11, limit: 2},
	{name: "secret, quiet baseline", blocks: 100, pairs: 21, quietBaseline: true},
	{name: "secret, quiet baseline", blocks: 1000, pairs: 11, quietBaseline: true},
	{name: "encrypted RSA key", blocks: 1000, pairs: 5, withKey: true},
}

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run() error {
	cli, err := harness.Setup(harness.OIDC, harness.Baseline)
	if err != nil {
		return err
	}
	defer cli.Close()

	fmt.Printf("%s, %s, %d CPUs\n\n", cli.Version, runtime.Version(), runtime.NumCPU())
	fmt.Println("| Blocks | Case | Baseline | This provider | Ratio (quartiles) | Limit | Requests | Connections | Memory (baseline) |")
	fmt.Println("|---|---|---|---|---|---|---|---|---|")
	var missed error
	for _, s := range scenarios {
		missed = errors.Join(missed, s.measure(cli))
	}
	return missed
}

func (s scenario) measure(cli *harness.CLI) error {
	ca, client := pki.NewCA(), mockrealm.Client{ID: "bench", Secret: rand.Text()}
	env := map[string]string{"OIDC_CLIENT_SECRET": client.Secret}
	if s.withKey {
		// This many rounds take a tenth of a second, which would show at once if each block paid them.
		key, options := pki.RSA(), *pkcs8.DefaultOpts
		options.KDFOpts = pkcs8.PBKDF2Opts{SaltSize: 16, IterationCount: 600_000, HMACHash: crypto.SHA256}
		encrypted := pki.PEM("ENCRYPTED PRIVATE KEY", pki.Must(pkcs8.MarshalPrivateKey(key, []byte(client.Secret), &options)))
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

	// These runs also warm the caches. They are not timed, as watching memory takes CPU.
	baselineMB, err1 := peakMemory(baseline)
	oursMB, err2 := peakMemory(ours)
	requests, connections := len(realm.Requests("")), realm.Connections()
	times, ratios, err3 := timePairs(s.pairs, [2]*harness.Workspace{baseline, ours})
	if err := errors.Join(err1, err2, err3); err != nil {
		return err
	}

	ratio, limit := quantile(ratios, 2), "none"
	if s.limit > 0 {
		limit = fmt.Sprintf("%.2f", s.limit)
	}
	fmt.Printf("| %d | %s | %.0f ms | %.0f ms | %.2f (%.2f to %.2f) | %s | %d | %d | %.0f MB (%.0f MB) |\n", s.blocks, s.name,
		quantile(times[0], 2), quantile(times[1], 2), ratio, quantile(ratios, 1), quantile(ratios, 3), limit, requests, connections, oursMB, baselineMB)
	if s.limit > 0 && ratio > s.limit || requests != s.blocks || connections > maxConnections || oursMB >= maxMemoryMB {
		return fmt.Errorf("the row for %d blocks (%s) misses a limit", s.blocks, s.name)
	}
	return nil
}

// timePairs alternates which of the two goes first, so that drift favours neither.
func timePairs(pairs int, workspaces [2]*harness.Workspace) (milliseconds [2][]float64, ratios []float64, err error) {
	for pair := range pairs {
		for _, i := range []int{pair % 2, 1 - pair%2} {
			start := time.Now()
			if err := workspaces[i].Command("plan").Run(); err != nil {
				return milliseconds, nil, fmt.Errorf("plan: %w", err)
			}
			milliseconds[i] = append(milliseconds[i], time.Since(start).Seconds()*1000)
		}
		ratios = append(ratios, milliseconds[1][pair]/milliseconds[0][pair])
	}
	return milliseconds, ratios, nil
}

func quantile(values []float64, quarter int) float64 {
	return slices.Sorted(slices.Values(values))[(len(values)-1)*quarter/4]
}
