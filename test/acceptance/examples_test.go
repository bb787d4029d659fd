package acceptance

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/harness"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
)

func TestExamples(t *testing.T) {
	t.Parallel()
	root := pki.Must(filepath.Abs("../../examples"))
	run(t, workspace(t), "fmt", "-check", "-diff", "-recursive", root)

	validated := 0
	err := fs.WalkDir(os.DirFS(root), ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".tf" || strings.HasPrefix(path, "third-party/") {
			return err
		}
		config := string(pki.Must(os.ReadFile(filepath.Join(root, path))))
		if !strings.Contains(config, "required_providers") {
			config += harness.Requires(harness.OIDC)
		}
		w, err := cli.NewWorkspace(config)
		if err != nil {
			return err
		}
		if all, ok := w.Diagnose("validate"); !ok || len(all) > 0 {
			t.Errorf("%s: %+v", path, all)
		}
		validated++
		return nil
	})
	if err != nil || validated == 0 {
		t.Errorf("validated %d examples: %v", validated, err)
	}
}
