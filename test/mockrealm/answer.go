package mockrealm

import (
	"fmt"
	"net/http"
	"strings"
)

// Answer sends a fixed reply, for a test that needs one which no realm would give. Headers come as "Name: value".
func Answer(status int, body string, headers ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		for _, header := range headers {
			name, value, _ := strings.Cut(header, ": ")
			w.Header().Set(name, value)
		}
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	}
}
