package proxy

import (
	"errors"
	"net/http"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/network"
)

// Lasting marks an error of Renew that a later try would meet again, such as a refusal.
type Lasting struct{ Err error }

func (l Lasting) Error() string { return l.Err.Error() }
func (l Lasting) Unwrap() error { return l.Err }

func isLasting(err error) bool {
	_, marked := errors.AsType[Lasting](err)
	failure, fromTarget := errors.AsType[*network.Error](err)
	return marked || fromTarget && !failure.MayPass
}

// answerFailure answers in the target's place. Consumers retry a 502, and some then hide its body. 501 is the one
// server error that they all take as final and show, and unlike a 4xx it does not pass for the API's own answer.
func (p *Proxy) answerFailure(w http.ResponseWriter, r *http.Request, err error) {
	if r.Context().Err() != nil {
		panic(http.ErrAbortHandler) // The consumer has left, or this is Close.
	}
	status := http.StatusBadGateway
	if isLasting(err) {
		status = http.StatusNotImplemented
	}
	http.Error(w, "oidc_proxy: "+p.config.Supplier.Answering(status, err), status)
}
