// Package harness runs built providers under a real CLI, for tests, the demo and the benchmark.
package harness

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
)

// Version is what the harness builds providers as.
const Version = "0.1.0"

const module = "github.com/terraformprovideroidc/terraform-provider-oidc"

// Plugin is a provider in this repository.
type Plugin struct {
	pkg, source string
}

// The providers that can be built.
var (
	OIDC     = Plugin{module, "terraformprovideroidc/oidc"}
	MockAPI  = Plugin{module + "/test/mockapi/cmd", "example.com/test/mockapi"}
	Baseline = Plugin{module + "/test/baseline", "example.com/test/baseline"}
)

// CLI is Terraform or OpenTofu, with providers in a mirror of its own.
type CLI struct {
	Path    string
	Version string // Such as "Terraform v1.11.4".
	Host    string // Of its registry.
	dir     string
}

// Setup finds the CLI and builds the plugins. Close removes them and all workspaces.
func Setup(plugins ...Plugin) (*CLI, error) {
	c, err := find()
	if err != nil {
		return nil, err
	}
	if c.dir, err = os.MkdirTemp("", "terraform-provider-oidc-"); err != nil {
		return nil, err
	}
	config := fmt.Sprintf("provider_installation {\n  filesystem_mirror {\n    path = %q\n  }\n}\n", filepath.Join(c.dir, "mirror"))
	err = os.WriteFile(c.ConfigFile(), []byte(config), 0o600)
	for _, plugin := range plugins {
		err = errors.Join(err, c.build(plugin))
	}
	if err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

// SetupTests is Setup for a TestMain: it names the CLI, or ends the process.
func SetupTests() *CLI {
	c, err := Setup(OIDC, MockAPI)
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	fmt.Println("Running on", c.Version)
	return c
}

// Close removes all that the harness wrote.
func (c *CLI) Close() { _ = os.RemoveAll(c.dir) }

// ConfigFile is the CLI configuration that installs from the mirror alone.
func (c *CLI) ConfigFile() string { return filepath.Join(c.dir, "cli.tfrc") }

func find() (*CLI, error) {
	names := []string{"terraform", "tofu"}
	if chosen := os.Getenv("TF_ACC_TERRAFORM_PATH"); chosen != "" {
		names = []string{chosen}
	}
	for _, name := range names {
		path, err := exec.LookPath(name)
		if err != nil {
			continue
		}
		cmd := exec.Command(path, "version")
		cmd.Env = append(os.Environ(), "CHECKPOINT_DISABLE=1")
		out, err := cmd.Output()
		if err != nil {
			return nil, fmt.Errorf("%s version: %w", path, err)
		}
		c := &CLI{Path: path, Host: "registry.terraform.io"}
		for line := range strings.Lines(string(out)) {
			if c.Version == "" && (strings.HasPrefix(line, "Terraform v") || strings.HasPrefix(line, "OpenTofu v")) {
				c.Version = strings.TrimSpace(line)
			}
		}
		if strings.HasPrefix(c.Version, "OpenTofu") {
			c.Host = "registry.opentofu.org"
		}
		return c, nil
	}
	return nil, fmt.Errorf("found no %s; run this through make, which builds a CLI", strings.Join(names, " or "))
}

func (c *CLI) build(plugin Plugin) error {
	source := plugin.source
	if plugin == OIDC {
		source = c.Host + "/" + source
	}
	file := "terraform-provider-" + filepath.Base(source) + "_v" + Version
	if runtime.GOOS == "windows" {
		file += ".exe"
	}
	args := []string{"build", "-ldflags", "-s -w -X main.version=" + Version,
		"-o", filepath.Join(c.dir, "mirror", source, Version, runtime.GOOS+"_"+runtime.GOARCH, file)}
	if raceDetectorOn() {
		args = append(args, "-race")
	}
	if out, err := exec.Command("go", append(args, plugin.pkg)...).CombinedOutput(); err != nil {
		return fmt.Errorf("building %s: %w\n%s", plugin.pkg, err, out)
	}
	return nil
}

func raceDetectorOn() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

// Isolate removes from this process the variables that would change how the CLI or the provider behaves.
func Isolate() {
	for _, entry := range os.Environ() {
		name, _, _ := strings.Cut(entry, "=")
		if isolated(name) {
			_ = os.Unsetenv(name)
		}
	}
}

func isolated(name string) bool {
	return strings.HasPrefix(name, "OIDC_") || strings.HasPrefix(name, "TF_") || strings.HasPrefix(name, "ACTIONS_ID_TOKEN_") ||
		strings.HasSuffix(strings.ToUpper(name), "_PROXY")
}
