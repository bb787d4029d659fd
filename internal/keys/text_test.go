package keys

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/must"
)

// windows saves text as PowerShell 5 does.
func windows(t must.Test, text string) string {
	return must.Value(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(text, "\n", "\r\n")))(t)
}

func wantError(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got error %v, want one with %q", err, words)
	}
}

func TestSecret(t *testing.T) {
	for input, want := range map[string]string{
		"s3cret": "s3cret", "s3cret\n": "s3cret", "s3cret\r\n": "s3cret", "\ns3cret\n  \n": "s3cret", "\ufeffs3cret": "s3cret",
		windows(t, "s3crét\n"): "s3crét", " s3 cret \n": " s3 cret ", "p+q/r:s%t": "p+q/r:s%t", `"s3cret"`: `"s3cret"`,
	} {
		t.Run(input, func(t *testing.T) {
			if got, err := Secret([]byte(input)); got != want || err != nil {
				t.Errorf("Secret(%q) = %q, %v; want %q", input, got, err, want)
			}
		})
	}
	for input, words := range map[string]string{
		"": "empty", "\n": "empty", "a\nb\n": "more than one line", "s\x003\x00": "save it as UTF-8", "s3cr\xe9t": "save it as UTF-8",
	} {
		t.Run(input, func(t *testing.T) {
			_, err := Secret([]byte(input))
			wantError(t, err, words)
		})
	}
}

func TestAssertion(t *testing.T) {
	for input, want := range map[string]string{windows(t, " a.b.c \n"): "a.b.c", "\"a.b.c\"\n": "a.b.c", windows(t, "\"a.b.c\"\n"): "a.b.c", `"a.b.c`: `"a.b.c`} {
		t.Run(input, func(t *testing.T) {
			if got, err := Assertion([]byte(input)); got != want || err != nil {
				t.Errorf("got %q and %v, want %q", got, err, want)
			}
		})
	}
	_, err := Assertion([]byte("Bearer a.b.c"))
	wantError(t, err, "space inside")
}

func TestReadFile(t *testing.T) {
	dir := t.TempDir()
	write := func(size int) string {
		path := filepath.Join(dir, "file")
		if err := os.WriteFile(path, make([]byte, size), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	if data, err := ReadFile(write(maxFileSize)); len(data) != maxFileSize || err != nil {
		t.Errorf("read %d bytes, %v, want %d and no error", len(data), err, maxFileSize)
	}
	_, err := ReadFile(write(maxFileSize + 1))
	wantError(t, err, "larger than 1 MiB")
	_, err = ReadFile(dir)
	wantError(t, err, "cannot be read")

	_, err = ReadFile("a-secret-in-the-wrong-argument")
	wantError(t, err, "cannot be read")
	if strings.Contains(err.Error(), "a-secret") {
		t.Errorf("got %v, want an error that does not quote the path", err)
	}
}
