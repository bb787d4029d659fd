package dpop

import (
	"net/http"
	"strings"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/network"
)

// ToAPI adds a proof to each request, and repeats a request once if the API wants another nonce.
type ToAPI struct {
	Prover *Prover
	Next   http.RoundTripper
}

// RoundTrip hands back the demand for a nonce where the body cannot be sent again. The next request then has the nonce.
func (t ToAPI) RoundTrip(req *http.Request) (*http.Response, error) {
	resp, err := t.Prover.Send(t.Next, req.Clone(req.Context()))
	if err != nil || !WantsNonce(resp) || !network.Repeatable(req) {
		return resp, err
	}
	network.Discard(resp.Body)
	return t.Prover.send(t.Next, network.Rewound(req), resp.Header.Get(nonceHeader))
}

// WantsNonce reports whether an API has refused a proof for its nonce alone, which says nothing against the token.
func WantsNonce(resp *http.Response) bool {
	return resp.StatusCode/100 == 4 && resp.Header.Get(nonceHeader) != "" &&
		strings.Contains(strings.Join(resp.Header.Values("WWW-Authenticate"), ","), NonceError)
}
