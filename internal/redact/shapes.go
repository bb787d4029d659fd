package redact

import (
	"regexp"
	"strings"
)

// What tells a token that we never saw from other long text.

var (
	// tokenShaped finds JWTs and long unbroken runs.
	tokenShaped = regexp.MustCompile(`eyJ[\w.-]{8,}|[\w+=-]{40,}`)

	// Long runs that are no tokens.
	traceParent = regexp.MustCompile(`^00-[0-9a-f]{32}-[0-9a-f]{16}-[0-9a-f]{2}$`)
	hostLabel   = regexp.MustCompile(`^[a-z\d-]{1,63}(\.[a-z\d-]+)*\.[a-z]{2,12}\b`)
	digest      = regexp.MustCompile(`^(\w+=)?([[:xdigit:]]{40,64}|[\w+-]{42,43}=?)$`)
	namesDigest = regexp.MustCompile(`(?i)(thumbprint|fingerprint|x5t|\bkid\b|key.?id|sha-?(1|256)|serial)[^.;]{0,40}$`)

	word      = regexp.MustCompile(`^([a-z]{1,20}|[A-Z]{1,20})$`)
	shortCode = regexp.MustCompile(`^([a-z\d]{1,12}|[A-Z\d]{1,12})$`)
	camelCase = regexp.MustCompile(`^[a-z]{0,20}([A-Z]{1,5}[a-z]{2,20}\d?)+[A-Z]{0,5}$`)
	capital   = regexp.MustCompile(`[A-Z]`)
)

// harmless tells a long run that is a name or a fingerprint from one that may be a token. A fingerprint looks like a
// token, so it counts only after a word such as "thumbprint".
func harmless(text string, from, to int) bool {
	run := text[from:to]
	label, _, _ := strings.Cut(run, "=")
	return !strings.Contains(run, "eyJ") && (IsName(run) || traceParent.MatchString(run) || hostLabel.MatchString(text[from:]) ||
		digest.MatchString(run) && (namesDigest.MatchString(text[:from]) || label != run && len(label) < 20 && namesDigest.MatchString(label)))
}

// IsName reports whether text is made of words. Parts that mix letters and digits may add up to about one UUID.
func IsName(text string) bool {
	coded := 0
	for _, part := range strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune("_-=.:/", r) }) {
		switch {
		case word.MatchString(part):
		case shortCode.MatchString(part):
			coded += len(part)
		// In random text, half of the letters are capitals.
		case !camelCase.MatchString(part) || len(capital.FindAllString(part, -1)) > 1+len(part)/6:
			return false
		}
	}
	return coded < 40
}
