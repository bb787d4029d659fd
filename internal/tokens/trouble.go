package tokens

import (
	"errors"
	"fmt"
	"slices"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/advice"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/network"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

const (
	maxWarnings = 5 // For each summary. Reasons alone would set no bound, as a port or a trace ID can differ each time.
	notRenewed  = "Token not renewed"
)

// NotRenewed reports a failed renewal.
func (f *ProxySession) NotRenewed(err error) { f.report(notRenewed, f.reason(err)) }

// Rejected reports whom the token is for, as the target seems to want another. A consumer with a credential of its own
// gets a 401 whenever that expires, and then logs in again. That is no cause for a warning.
func (f *ProxySession) Rejected(ownCredential bool) {
	f.mu.Lock()
	whomFor, redacted := f.whomFor, f.redacted
	f.mu.Unlock()
	if ownCredential {
		f.log("The target answered 401", advice.TargetRejectsEither(whomFor()))
		return
	}
	f.report("The target refuses new tokens", advice.TargetRejects(whomFor(), redacted))
}

// Answering reports a request that the proxy answers itself.
func (f *ProxySession) Answering(status int, cause error) string {
	reason := f.reason(cause)
	f.report(fmt.Sprint("The proxy answered ", status), reason)
	return reason
}

func (f *ProxySession) reason(err error) string {
	p := settings.AsProblem(err)
	if e, ok := errors.AsType[*network.Error](err); ok {
		f.mu.Lock()
		p = advice.TargetFailed(e, f.redacted)
		f.mu.Unlock()
	}
	return p.Summary + "\n" + p.Detail
}

func (f *ProxySession) log(summary, reason string) {
	f.broker.warn(f.logCtx, summary, map[string]any{"reason": reason})
}

// report logs at once, as the CLIs skip Close when a consumer fails. For Close it keeps one warning for each reason.
func (f *ProxySession) report(summary, reason string) {
	f.log(summary, reason)
	f.mu.Lock()
	defer f.mu.Unlock()
	if known := slices.IndexFunc(f.warnings, func(w settings.Problem) bool { return w.Detail == reason }); known >= 0 {
		if summary != notRenewed { // That a request failed for this reason is the more important news.
			f.warnings[known].Summary = summary
		}
	} else if f.reported[summary]++; f.reported[summary] <= maxWarnings {
		f.warnings = append(f.warnings, settings.Problem{Warning: true, Summary: summary, Detail: reason})
	}
}
