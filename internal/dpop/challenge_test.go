package dpop

import (
	"net/http"
	"testing"
)

func TestRefusesProof(t *testing.T) {
	const refusal = `DPoP error="invalid_dpop_proof"`
	for _, c := range []struct {
		name       string
		status     int
		challenges []string
		nonce      string
		refuses    bool
		words      string
	}{
		{name: "400", status: 400, challenges: []string{refusal}, refuses: true},
		{name: "401 with a nonce beside it", status: 401, challenges: []string{refusal}, nonce: "n", refuses: true},
		{name: "403 with words", status: 403, challenges: []string{refusal + `, error_description="the \"htu\", Bearer x=y"`}, refuses: true, words: `the "htu", Bearer x=y`},
		{name: "bare, in other case", status: 401, challenges: []string{`dpop algs="ES256 RS256",Error = invalid_dpop_proof`}, refuses: true},
		{name: "after another scheme", status: 401, challenges: []string{`Bearer error="invalid_token", error_description="no", ` + refusal}, refuses: true},
		{name: "before another header", status: 401, challenges: []string{refusal, `Bearer error="invalid_token"`}, refuses: true},
		{name: "another status", status: 409, challenges: []string{refusal}},
		{name: "another scheme's error", status: 401, challenges: []string{`DPoP algs="ES256", Bearer error="invalid_dpop_proof"`}},
		{name: "only in the words", status: 401, challenges: []string{`DPoP error="invalid_token", error_description="error=invalid_dpop_proof"`}, words: "error=invalid_dpop_proof"},
		{name: "a demand for a nonce", status: 401, challenges: []string{`DPoP error="use_dpop_nonce"`, refusal}, nonce: "n"},
	} {
		t.Run(c.name, func(t *testing.T) {
			resp := &http.Response{StatusCode: c.status, Header: http.Header{"Www-Authenticate": c.challenges, "Dpop-Nonce": {c.nonce}}}
			got := Challenge(resp)
			if got := RefusesProof(resp); got != c.refuses {
				t.Errorf("got the refusal %t, want %t", got, c.refuses)
			}
			if got["error_description"] != c.words {
				t.Errorf("got the description %q, want %q", got["error_description"], c.words)
			}
		})
	}
}
