package provider

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/hashicorp/terraform-plugin-framework/diag"
	"github.com/hashicorp/terraform-plugin-framework/path"
)

// problem is a diagnostic in the making.
type problem struct {
	summary, detail string
	at              value // The argument to change, if one is set.
	warning         bool
	cause           error
}

func (p problem) Error() string { return p.summary + ": " + p.detail }
func (p problem) Unwrap() error { return p.cause }

func asProblem(err error) problem {
	if p, ok := errors.AsType[problem](err); ok {
		return p
	}
	return problem{summary: "Cannot get a token", detail: err.Error()}
}

// invalid reports a value that cannot be used. The cause names the remedy and does not quote a secret.
func invalid(v value, cause error) problem {
	return problem{summary: "Invalid " + string(v.name), detail: fmt.Sprintf("Cannot use %s: %s.", v, cause), at: v, cause: cause}
}

func conflict(a, b value, advice string) problem {
	p := problem{summary: "Conflicting arguments", detail: fmt.Sprintf("%s cannot be used with %s. %s", a, b, advice), at: a}
	if !a.quotable() {
		p.at = b
	}
	return p
}

func missing(n name, why string) problem {
	return problem{
		summary: "Missing " + string(n),
		detail:  fmt.Sprintf("%s Set %q in this block or the provider block, or set the environment variable %s.", why, n, n.variable()),
	}
}

// quotable is false where the CLI, which prints the line of the argument at fault, might print a secret.
func (v value) quotable() bool {
	secret := settingsByName[v.name].secret || v.name == argClientKey || v.name == argHeaders || v.name == argParameters
	// A URL can have one in its query or before its host, and a key can be in the wrong argument.
	return v.set && !secret && !strings.ContainsAny(v.text, "?@") && !strings.Contains(v.text, "PRIVATE KEY")
}

// diagnostics converts the problems of the block at the given place. Only its own arguments can be pointed at.
func (here place) diagnostics(problems ...problem) diag.Diagnostics {
	var all diag.Diagnostics
	for _, p := range problems {
		var d diag.Diagnostic = diag.NewErrorDiagnostic(p.summary, p.detail)
		if p.warning {
			d = diag.NewWarningDiagnostic(p.summary, p.detail)
		}
		if p.at.place == here && p.at.quotable() {
			d = diag.WithPath(path.Root(string(p.at.name)), d)
		}
		all.Append(d)
	}
	return all
}

func failed(problems []problem) bool {
	return slices.ContainsFunc(problems, func(p problem) bool { return !p.warning })
}
