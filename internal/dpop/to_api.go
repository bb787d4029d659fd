package dpop

import (
	"net/http"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/network"
)

// ToAPI adds a proof to each request, and repeats a request once if the API wants another nonce.
type ToAPI struct {
	Prover *Prover
	API    *network.APITransport
}

// RoundTrip sends a request with a proof, and again if the API wants another nonce.
// Where the body cannot be sent again, it hands that demand back, and the next request has the nonce.
func (t ToAPI) RoundTrip(req *http.Request) (*http.Response, error) {
	resp, err := t.API.Send(req, t.Prover.Send)
	if err != nil || !IsNonceChallenge(resp) || !network.Repeatable(req) {
		return resp, err
	}
	network.Discard(resp.Body)

	// The prover's latest nonce may by now be an older one, from a slower reply.
	demanded := resp.Header.Get(nonceHeader)
	return t.API.Send(req, func(next http.RoundTripper, req *http.Request) (*http.Response, error) {
		return t.Prover.send(next, req, demanded)
	})
}
