package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/harness"
)

var highWaterMark = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)

// peakMemory runs the CLI and returns the largest resident size of this provider in MB. It is NaN but on Linux.
// The run is not one of those timed, as watching takes CPU.
func peakMemory(w *harness.Workspace, args ...string) (float64, error) {
	var out strings.Builder
	cmd := w.Command(args...)
	cmd.Stdout, cmd.Stderr = &out, &out
	if err := cmd.Start(); err != nil {
		return 0, err
	}
	done := make(chan error)
	go func() { done <- cmd.Wait() }()

	peak := 0.0
	for {
		select {
		case err := <-done:
			if err != nil {
				return 0, fmt.Errorf("%s: %w\n%s", args[0], err, &out)
			}
			if runtime.GOOS != "linux" {
				peak = math.NaN()
			}
			return peak, nil
		case <-time.After(2 * time.Millisecond):
			peak = max(peak, largestChild(cmd.Process.Pid))
		}
	}
}

// largestChild ignores read errors: processes come and go.
func largestChild(pid int) (megabytes float64) {
	lists, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/children", pid))
	for _, list := range lists {
		children, _ := os.ReadFile(list)
		for child := range strings.FieldsSeq(string(children)) {
			status, _ := os.ReadFile("/proc/" + child + "/status")
			command, _ := os.ReadFile("/proc/" + child + "/cmdline")
			// Between fork and exec, a child still has the CLI's name and memory.
			if match := highWaterMark.FindSubmatch(status); match != nil && strings.HasPrefix(string(status), "Name:\tterraform-provi") &&
				strings.Contains(string(command), "terraform-provider-oidc_v") {
				kibibytes, _ := strconv.ParseFloat(string(match[1]), 64)
				megabytes = max(megabytes, kibibytes*1024/1e6)
			}
		}
	}
	return megabytes
}
