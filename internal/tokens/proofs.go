package tokens

import (
	"net/http"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/advice"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/dpop"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
)

// dpopProofs tells a proxy what its target says of DPoP proofs.
type dpopProofs struct{}

func (dpopProofs) IsNonceChallenge(resp *http.Response) bool { return dpop.IsNonceChallenge(resp) }

func (dpopProofs) IsRefusal(resp *http.Response) bool { return dpop.RefusesProof(resp) }

func (dpopProofs) Explain(resp *http.Response, tokens []string) error {
	return advice.ProofRefused(oauth.ReadProofRefusal(resp, tokens))
}
