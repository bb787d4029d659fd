package harness

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing/fstest"
)

// Workspace is a directory with a configuration.
type Workspace struct {
	Dir     string
	Env     map[string]string
	cli     *CLI
	printed strings.Builder
}

// Requires declares the plugins for a configuration.
func Requires(plugins ...Plugin) string {
	text := "terraform {\n  required_providers {\n"
	for _, plugin := range plugins {
		text += fmt.Sprintf("    %s = { source = %q }\n", filepath.Base(plugin.source), plugin.source)
	}
	return text + "  }\n}\n"
}

// NewWorkspace writes the configuration as main.tf and runs init.
func (c *CLI) NewWorkspace(config string) (*Workspace, error) {
	return c.NewWorkspaceBeside(fstest.MapFS{}, config)
}

// NewWorkspaceBeside is NewWorkspace in a copy of a directory, such as one with modules.
func (c *CLI) NewWorkspaceBeside(files fs.FS, config string) (*Workspace, error) {
	dir, err := os.MkdirTemp(c.dir, "workspace-")
	if err != nil {
		return nil, err
	}
	if err := os.CopyFS(dir, files); err != nil {
		return nil, err
	}
	w := &Workspace{Dir: dir, cli: c, Env: map[string]string{
		"TF_CLI_CONFIG_FILE": c.ConfigFile(), "CHECKPOINT_DISABLE": "1", "TF_INPUT": "0", "TF_IN_AUTOMATION": "1", "TF_CLI_ARGS": "-no-color",
		"GORACE": "halt_on_error=1 atexit_sleep_ms=0",
	}}
	if err := w.Write("main.tf", config); err != nil {
		return nil, err
	}
	_, err = w.Run("init")
	return w, err
}

// Write adds or replaces a file.
func (w *Workspace) Write(name, content string) error {
	return os.WriteFile(filepath.Join(w.Dir, name), []byte(content), 0o600)
}

// Command prepares a run of the CLI.
func (w *Workspace) Command(args ...string) *exec.Cmd {
	cmd := exec.Command(w.cli.Path, args...)
	cmd.Dir = w.Dir
	cmd.Env = slices.DeleteFunc(os.Environ(), func(entry string) bool {
		name, _, _ := strings.Cut(entry, "=")
		return isolated(name)
	})
	for name, value := range w.Env {
		cmd.Env = append(cmd.Env, name+"="+value)
	}
	return cmd
}

// Run returns all that the CLI printed. So does its error.
func (w *Workspace) Run(args ...string) (string, error) {
	out, err := w.Command(args...).CombinedOutput()
	w.printed.Write(out)
	if err != nil {
		err = fmt.Errorf("%s: %w\n%s", strings.Join(args, " "), err, out)
	}
	return string(out), err
}

// Diagnostic is an error or a warning as the CLI reports it.
type Diagnostic struct {
	Severity, Summary, Detail, Address string
	Snippet                            struct {
		Context string // The block's header.
		Code    string // The line pointed at.
	}
}

// IsOf reports whether the diagnostic belongs to a block with that name.
func (d Diagnostic) IsOf(name string) bool {
	return strings.HasSuffix(d.Address, "."+name) || strings.HasSuffix(d.Snippet.Context, `"`+name+`"`)
}

// Argument is the one that the diagnostic points at, or "".
func (d Diagnostic) Argument() string {
	name, _, ok := strings.Cut(d.Snippet.Code, " = ")
	if !ok {
		return ""
	}
	return strings.TrimSpace(name)
}

// Diagnose runs validate, plan, apply or destroy, and returns the diagnostics and whether the run succeeded.
func (w *Workspace) Diagnose(command string, args ...string) ([]Diagnostic, bool) {
	out, err := w.Run(append([]string{command, "-json"}, args...)...)
	var all []Diagnostic
	for decoder := json.NewDecoder(strings.NewReader(out)); decoder.More(); {
		var message struct {
			Diagnostic  *Diagnostic
			Diagnostics []Diagnostic
		}
		if decoder.Decode(&message) != nil {
			return append(all, Diagnostic{Severity: "error", Summary: "Output is not JSON", Detail: out}), false
		}
		if all = append(all, message.Diagnostics...); message.Diagnostic != nil {
			all = append(all, *message.Diagnostic)
		}
	}
	return all, err == nil
}
