package acceptance

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/harness"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/mockrealm"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/must"
)

func TestExamples(t *testing.T) {
	t.Parallel()
	root := must.Value(filepath.Abs("../../examples"))(t)
	run(t, workspace(t), "fmt", "-check", "-diff", "-recursive", root)

	validated := 0
	err := fs.WalkDir(os.DirFS(root), ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".tf" || strings.HasPrefix(path, "third-party/") {
			return err
		}
		config := string(must.Value(os.ReadFile(filepath.Join(root, path)))(t))
		if !strings.Contains(config, "required_providers") {
			config += harness.Requires(harness.OIDC)
		}
		w, err := cli.NewWorkspace(config)
		if err != nil {
			return err
		}
		if all, ok := w.Diagnose("validate"); !ok || len(all) > 0 {
			t.Errorf("%s: got %+v, want no diagnostic", path, all)
		}
		validated++
		return nil
	})
	if err != nil {
		t.Errorf("got the error %v, want none", err)
	}
	if validated == 0 {
		t.Errorf("got %d validated examples, want at least 1", validated)
	}
}

// The platform is a script that gives JWTs of four seconds, so the first one cannot serve a later renewal.
func TestRecipeForAPlatformWithOnlyACommand(t *testing.T) {
	t.Parallel()
	realm := startRealm(t, mockrealm.Config{
		Lifespan: 4 * time.Second, Clients: []mockrealm.Client{{ID: mockrealm.RunnerSubject, Authenticator: mockrealm.Federated, AllowReuse: true}},
	})
	here := strings.NewReplacer("https://sso.example.com", realm.URL, "sso.example.com", realm.URL, "https://api.example.com", realm.URL+"/api/", "sleep 60", "sleep 0.2")
	example := func(name string) string {
		return here.Replace(string(must.Value(os.ReadFile("../../examples/authentication/command/" + name))(t)))
	}
	w := workspace(t, example("main.tf"), harness.Consumer(expr("ephemeral.oidc_proxy.api.url"), "ephemeral.oidc_proxy.api.token", busy(8)))

	platform := fmt.Sprintf("#!/bin/sh\ncurl -sf -H 'Authorization: Bearer %s' \"%s/runner?audience=$4\" | cut -d '\"' -f 4\n", mockrealm.RunnerToken, realm.URL)
	if err := errors.Join(w.Write("with-jwt.sh", example("with-jwt.sh")), w.Write("buildkite-agent", platform),
		os.Chmod(filepath.Join(w.Dir, "buildkite-agent"), 0o700)); err != nil { //nolint:gosec // It is a program.
		t.Fatal(err)
	}
	w.Env["PATH"] = w.Dir + string(os.PathListSeparator) + os.Getenv("PATH")
	plan := w.Command("plan")
	plan.Path, plan.Args = "/bin/sh", append([]string{"sh", "with-jwt.sh"}, plan.Args...)
	out, err := plan.CombinedOutput()
	if err != nil {
		t.Errorf("got %v, want success:\n%s", err, out)
	}
	if got := tokensBy(realm)["plan"]; got < 3 {
		t.Errorf("got %d tokens at plan, want at least 3", got)
	}
	if _, err := os.Stat(filepath.Join(w.Dir, ".jwt", "token")); err == nil {
		t.Error("the JWT is left behind, want it removed")
	}
}
