package acceptance

import (
	"debug/buildinfo"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/must"
)

func TestNoticesCoverEveryModuleInTheBinary(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "notices.txt")
	script := exec.Command("scripts/notices.sh", file)
	script.Dir = "../.."
	if out, err := script.CombinedOutput(); err != nil {
		t.Fatalf("got %v, want success:\n%s", err, out)
	}
	notices := string(must.Value(os.ReadFile(file))(t))

	binaries := must.Value(filepath.Glob(filepath.Join(workspace(t).Dir, ".terraform/providers/*/*/oidc/*/*/terraform-provider-oidc*")))(t)
	if len(binaries) != 1 {
		t.Fatalf("found the binaries %v, want one", binaries)
	}
	binary := must.Value(buildinfo.ReadFile(binaries[0]))(t)
	want := []string{"Go " + binary.GoVersion + ": LICENSE", ": NOTICE.txt"}
	for _, module := range binary.Deps {
		want = append(want, module.Path+"@"+module.Version+": ")
	}
	for _, title := range want {
		if !strings.Contains(notices, title) {
			t.Errorf("want %q in the notices", title)
		}
	}
}
