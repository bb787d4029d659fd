package harness

import (
	"archive/zip"
	"bytes"
	"encoding/base64"
	"io/fs"
	"maps"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Traces is all that the runs in a workspace left behind, by name.
type Traces map[string][]byte

// Traces collects the CLI's output and the named files. A saved plan is unzipped, each member as PLAN/MEMBER.
func (w *Workspace) Traces(files ...string) (Traces, error) {
	traces := Traces{"output": []byte(w.printed.String())}
	for _, name := range files {
		data, err := os.ReadFile(filepath.Join(w.Dir, name))
		if err != nil {
			return nil, err
		}
		archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
		if err != nil {
			traces[name] = data
			continue
		}
		for _, member := range archive.File {
			if traces[name+"/"+member.Name], err = fs.ReadFile(archive, member.Name); err != nil {
				return nil, err
			}
		}
	}
	return traces, nil
}

// Holding names the traces that have the value, or any line of a key, in it: as it is, form-encoded or in base64.
func (t Traces) Holding(value string) []string {
	var spellings []string
	for line := range strings.Lines(value) {
		// The last line of a key can be short enough to occur by chance.
		if line = strings.TrimSpace(line); !strings.HasPrefix(line, "-----") && (len(line) > 16 || line == value) {
			spellings = append(spellings, line, url.QueryEscape(line), base64.RawStdEncoding.EncodeToString([]byte(line)))
		}
	}
	return slices.DeleteFunc(slices.Sorted(maps.Keys(t)), func(name string) bool {
		return !slices.ContainsFunc(spellings, func(s string) bool { return bytes.Contains(t[name], []byte(s)) })
	})
}
