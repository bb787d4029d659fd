// Command demo applies examples/demo against the mock realm, and checks what the README promises.
package main

import (
	"crypto/rand"
	"errors"
	"fmt"
	"os"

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
	example, err := os.ReadFile("examples/demo/main.tf")
	if err != nil {
		return err
	}
	fmt.Println("==> Building the provider")
	cli, err := harness.Setup(harness.OIDC, harness.MockAPI)
	if err != nil {
		return err
	}
	defer cli.Close()

	secret := rand.Text()
	realm := mockrealm.Start(mockrealm.Config{Clients: []mockrealm.Client{{ID: "deployer", Secret: secret}}})
	defer realm.Close()
	fmt.Println("==> The mock realm is at", realm.Issuer())

	fmt.Println("==> Applying examples/demo with", cli.Version)
	w, err := cli.NewWorkspace(string(example))
	if err != nil {
		return err
	}
	w.Env["TF_VAR_host"], w.Env["TF_VAR_api"], w.Env["TF_VAR_client_secret"] = realm.URL, realm.URL+"/api/hello", secret
	out, err := w.Run("apply", "-auto-approve")
	if err != nil {
		return err
	}
	fmt.Println(out)

	if err := errors.Join(showCalls(realm), showState(w, append(realm.Tokens(), secret))); err != nil {
		return err
	}
	if _, err := w.Run("destroy", "-auto-approve"); err != nil {
		return err
	}
	fmt.Println("==> Destroyed and cleaned up")
	return nil
}

func showCalls(realm *mockrealm.Server) error {
	fmt.Println("==> Calls to the protected API")
	applied := false
	for _, call := range realm.APICalls() {
		if !call.Accepted {
			return errors.New("the API refused the token")
		}
		fmt.Printf("    %s: token accepted\n", call.Phase)
		applied = applied || call.Phase == "apply"
	}
	if !applied {
		return errors.New("the API was not called in apply")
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
	fmt.Printf("==> The state\n%s\n==> It holds neither the secret nor any of the %d tokens issued\n", traces["terraform.tfstate"], len(secrets)-1)
	return nil
}
