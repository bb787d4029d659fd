package oauth

import (
	"cmp"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

// This file finds the form field that a refusal blames, by its value or by its name. Like Reason, that is for wording alone.

// reasonOfField has the reason for each form field that has an argument of its own.
var reasonOfField = map[string]Reason{"scope": BadScope, "audience": BadAudience, "resource": BadResource}

// fieldQuoted returns the one of audience, resource and scope whose value the description quotes, or "".
// If it quotes several, the field that the code's reason is about comes first.
func (c *call) fieldQuoted(description string, reason Reason) string {
	var firstQuoted string
	for _, field := range []string{"audience", "resource", "scope"} {
		values := c.asked[field]
		if field == "scope" {
			values = strings.Fields(c.asked.Get(field))
		}
		if !slices.ContainsFunc(values, func(value string) bool { return value != c.clientID && quotes(description, value) }) {
			continue
		}
		if reasonOfField[field] == reason {
			return field
		}
		firstQuoted = cmp.Or(firstQuoted, field)
	}
	return firstQuoted
}

// everydayWord matches the values that a refusal may have by chance.
var everydayWord = regexp.MustCompile(`(?i)^(\pL{1,5}|access|account|address|application|audience|client|default|identity|profile|resource|server|service|tenant|tokens)$`)

// quotes reports whether a text has a value whole, and not as part of a longer name. An everyday word must also be set off.
func quotes(text, value string) bool {
	if !strings.Contains(text, value) {
		return false
	}
	before := `(^|[\s'"(\[=,:])`
	after := `/?($|[\s'")\],;]|[.:](\s|$))`
	if everydayWord.MatchString(value) {
		before = `(['"(\[=]|: )`
		after = `($|['")\].])`
	}
	quoting, err := regexp.Compile(before + regexp.QuoteMeta(value) + after)
	return err == nil && quoting.MatchString(text)
}

// fieldBlamed returns the name of the form field that the words blame, or "". asked has the fields that the user chose.
func fieldBlamed(w serverWords, reason Reason, asked url.Values) string {
	mentioned := fieldsMentioned(w)
	switch {
	case reason == BadClient, reason == BadGrant:
		// Here a word such as "audience" is more likely about a JWT's claim, unless we sent a field of that name.
		return firstOf(mentioned, func(field string) bool { return hasArgument(field) && asked.Has(field) })
	case reason.unspecific(), reason == GrantNotAllowed, reason == BadTarget:
		sent := firstOf(mentioned, func(field string) bool { return asked.Has(field) && !isLoginField(field) })
		// The server may also miss a field. But every other 403 speaks of a resource.
		missing := firstOf(mentioned, func(field string) bool {
			return hasArgument(field) && (field != "resource" || strings.Contains(w.all(), "parameter"))
		})
		return cmp.Or(sent, missing)
	}
	return ""
}

func hasArgument(field string) bool { return reasonOfField[field] != Unexplained }

// isLoginField reports whether a field's name is also a usual word for a wrong login.
func isLoginField(field string) bool { return field == "username" || field == "password" }

var (
	// otherSenses are the phrases that have a field's name in them, but are about something else.
	otherSenses = regexp.MustCompile(`resource (owner|server)|this resource|token audience|'audience' from`)
	// A word with a hyphen or a dot in it stays whole, as it is a name.
	wholeWord = regexp.MustCompile(`[\pL\d_]+([.-][\pL\d_]+)*`)
)

// fieldsMentioned lists the words of a refusal as the names of fields, so that "invalid_scopes" gives "scope".
func fieldsMentioned(w serverWords) []string {
	fields := wholeWord.FindAllString(otherSenses.ReplaceAllString(w.all(), ""), -1)
	for i, word := range fields {
		bare := strings.TrimPrefix(strings.TrimPrefix(word, "invalid_"), "invalid-")
		if singular := strings.TrimSuffix(bare, "s"); hasArgument(singular) {
			fields[i] = singular
		}
	}
	return fields
}

func firstOf(fields []string, fits func(string) bool) string {
	if i := slices.IndexFunc(fields, fits); i >= 0 {
		return fields[i]
	}
	return ""
}
