package proxy

import (
	"errors"
	"net/http"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/network"
)

// PermanentError marks an error of Renew that a later try would meet again, such as a refusal.
type PermanentError struct{ Err error }

func (l PermanentError) Error() string { return l.Err.Error() }
func (l PermanentError) Unwrap() error { return l.Err }

// BusyError marks an error of Renew from a server that asked to be left alone for a time.
type BusyError struct {
	Err  error
	Wait time.Duration
}

func (b BusyError) Error() string { return b.Err.Error() }
func (b BusyError) Unwrap() error { return b.Err }

func isPermanent(err error) bool {
	_, marked := errors.AsType[PermanentError](err)
	failure, fromTarget := errors.AsType[*network.Error](err)
	return marked || fromTarget && !failure.Retryable
}

// answerFailure answers in the target's place. Consumers retry a 502, and some then hide its body. 501 is the one
// server error that they all take as final and show, and unlike a 4xx it does not pass for the API's own answer.
func (p *Proxy) answerFailure(w http.ResponseWriter, r *http.Request, err error) {
	if r.Context().Err() != nil {
		panic(http.ErrAbortHandler) // The consumer has left, or this is Close.
	}
	status := http.StatusBadGateway
	if isPermanent(err) {
		status = http.StatusNotImplemented
	}
	http.Error(w, "oidc_proxy: "+p.config.Supplier.Answering(status, err), status)
}
