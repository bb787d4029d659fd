// Command demo applies two examples against the mock realm, and checks what the README promises.
package main

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/harness"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/mockrealm"
)

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "The demo failed:", err)
		os.Exit(1)
	}
}

func run() error {
	fmt.Println("Building the provider...")
	cli, err := harness.Setup(harness.OIDC, harness.MockAPI)
	if err != nil {
		return err
	}
	defer cli.Close()

	fmt.Println("\n=== Act 1: a token for another provider")
	if err := act(cli, "examples/demo", 5*time.Minute, 1); err != nil {
		return err
	}
	fmt.Println("\n=== Act 2: a run that outlasts its token")
	return act(cli, "examples/demo-proxy", 3*time.Second, 3)
}

// act applies an example, which must use at least that many tokens in apply.
func act(cli *harness.CLI, dir string, lifespan time.Duration, tokens int) error {
	example, err := os.ReadFile(dir + "/main.tf")
	if err != nil {
		return err
	}
	secret := rand.Text()
	realm := mockrealm.Start(mockrealm.Config{Lifespan: lifespan, Clients: []mockrealm.Client{{ID: "deployer", Secret: secret}}})
	defer realm.Close()
	fmt.Printf("==> The mock realm is at %s, and its tokens live %s\n", realm.Issuer(), lifespan)

	fmt.Println("==> Applying", dir, "with", cli.Version)
	w, err := cli.NewWorkspace(string(example))
	if err != nil {
		return err
	}
	w.Env["TF_VAR_host"], w.Env["TF_VAR_api"], w.Env["TF_VAR_client_secret"] = realm.URL, realm.URL+"/api/hello", secret
	out, err := w.Run("apply", "-auto-approve")
	if err != nil {
		return err
	}
	showProgress(out)

	if err := errors.Join(showCalls(realm, tokens), showState(w, append(realm.Tokens(), secret))); err != nil {
		return err
	}
	if _, err := w.Run("destroy", "-auto-approve"); err != nil {
		return err
	}
	fmt.Println("==> Destroyed and cleaned up")
	return nil
}

// progress finds the CLI's lines about the token's block, the call and the outcome.
var progress = regexp.MustCompile(`(?m)^.*(Open(ing)? complete|Creation complete|Clos(e|ing) complete|Apply complete).*$`)

func showProgress(out string) {
	for _, line := range progress.FindAllString(out, -1) {
		fmt.Println("   ", line)
	}
}

func showCalls(realm *mockrealm.Server, wantInApply int) error {
	fmt.Println("==> Calls to the protected API")
	inApply := 0
	for _, call := range slices.Compact(realm.APICalls()) {
		outcome := "accepted"
		if !call.Accepted {
			outcome = "refused"
		} else if call.Phase == "apply" {
			inApply++
		}
		fmt.Printf("    %s: token %d %s\n", call.Phase, slices.Index(realm.Tokens(), call.Token)+1, outcome)
	}
	if inApply < wantInApply {
		return fmt.Errorf("the API accepted %d tokens in apply, and not %d", inApply, wantInApply)
	}
	return nil
}

func showState(w *harness.Workspace, secrets []string) error {
	traces, err := w.Traces("terraform.tfstate")
	if err != nil {
		return err
	}
	if len(traces.Holding("mockapi_call")) != len(traces) {
		return errors.New("the search does not find what is there")
	}
	for _, secret := range secrets {
		if found := traces.Holding(secret); len(found) > 0 {
			return fmt.Errorf("the secret or a token is in %v", found)
		}
	}

	var state struct {
		Resources []struct {
			Type, Name string
			Instances  []struct{ Attributes map[string]any }
		}
	}
	if err := json.Unmarshal(traces["terraform.tfstate"], &state); err != nil {
		return err
	}
	fmt.Println("==> The resources in the state")
	for _, resource := range state.Resources {
		for _, instance := range resource.Instances {
			fmt.Printf("    %s.%s\n", resource.Type, resource.Name)
			for _, name := range slices.Sorted(maps.Keys(instance.Attributes)) {
				fmt.Printf("      %s = %s\n", name, strings.TrimSpace(fmt.Sprint(instance.Attributes[name])))
			}
		}
	}
	fmt.Printf("==> Neither the state nor the output has the secret, or any of the %d tokens issued\n", len(secrets)-1)
	return nil
}
