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

// usage is the most that one process of this provider has used. Both figures are NaN but on Linux.
type usage struct{ megabytes, processorSeconds float64 }

func (u usage) orMore(other usage) usage {
	return usage{megabytes: max(u.megabytes, other.megabytes), processorSeconds: max(u.processorSeconds, other.processorSeconds)}
}

// peakMemory runs the CLI and returns the largest resident size of this provider in MB.
func peakMemory(w *harness.Workspace, args ...string) (float64, error) {
	peak, err := watch(w, args...)
	return peak.megabytes, err
}

// watch runs the CLI and returns what this provider used, even if the run fails. The run is not one of those timed,
// as watching takes CPU.
func watch(w *harness.Workspace, args ...string) (usage, error) {
	var out strings.Builder
	cmd := w.Command(args...)
	cmd.Stdout, cmd.Stderr = &out, &out
	if err := cmd.Start(); err != nil {
		return usage{}, err
	}
	done := make(chan error)
	go func() { done <- cmd.Wait() }()

	var peak usage
	for {
		select {
		case err := <-done:
			if runtime.GOOS != "linux" {
				peak = usage{megabytes: math.NaN(), processorSeconds: math.NaN()}
			}
			if err != nil {
				return peak, fmt.Errorf("%s: %w\n%s", args[0], err, &out)
			}
			return peak, nil
		case <-time.After(2 * time.Millisecond):
			peak = peak.orMore(largestChild(cmd.Process.Pid))
		}
	}
}

// largestChild ignores read errors: processes come and go.
func largestChild(pid int) (largest usage) {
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
				largest = largest.orMore(usage{megabytes: kibibytes * 1024 / 1e6, processorSeconds: processorSeconds(child)})
			}
		}
	}
	return largest
}

// processorSeconds adds up a process's time in user and kernel mode, which Linux gives in hundredths of a second.
func processorSeconds(pid string) float64 {
	const userField, kernelField = 13, 14
	stat, _ := os.ReadFile("/proc/" + pid + "/stat")
	fields := strings.Fields(string(stat))
	if len(fields) <= kernelField {
		return 0
	}
	user, _ := strconv.ParseFloat(fields[userField], 64)
	kernel, _ := strconv.ParseFloat(fields[kernelField], 64)
	return (user + kernel) / 100
}
