//go:build unix

package acceptance

import (
	"os"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/mockrealm"
)

// Not parallel, for the time at exit.
func TestRevokedWhenTheRunIsEnded(t *testing.T) {
	for name, signal := range map[string]func(*os.Process) error{
		"SIGTERM to the group": func(p *os.Process) error { return syscall.Kill(-p.Pid, syscall.SIGTERM) },
		"SIGHUP to the group":  func(p *os.Process) error { return syscall.Kill(-p.Pid, syscall.SIGHUP) },
		"SIGKILL to the CLI":   (*os.Process).Kill,
	} {
		t.Run(name, func(t *testing.T) {
			realm, applying := realmThatSignals(t, mockrealm.Config{})
			cmd := workspace(t, proxied(realm, at(realm, revoking), merge(busy(3), args{"only_in": "apply"}))).Command("apply", "-auto-approve")
			cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
			_, _ = interrupted(t, cmd, applying, signal)
			defer func() { _ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }() // The consumer does not end by itself.
			for end := time.Now().Add(time.Minute); slices.ContainsFunc(realm.Tokens(), realm.Active) && time.Now().Before(end); {
				time.Sleep(50 * time.Millisecond)
			}
			wantAllRevoked(t, realm, 2)
		})
	}
}
