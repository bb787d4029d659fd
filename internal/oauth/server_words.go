package oauth

import (
	"regexp"
	"strings"
)

// serverWords is a server's own account of a refusal, in lower case and not yet scrubbed. It is for judging, and is never shown.
type serverWords struct {
	status                   int
	code, description, title string
}

// maxJudged is how many bytes of each of a server's texts are judged. The patterns would take seconds on a megabyte.
const maxJudged = 8 << 10

func judgedPart(text string) string { return text[:min(len(text), maxJudged)] }

// wordsOf returns what a server said, without URLs and the given names.
// A client called "dpop-required" must not sound like a demand for DPoP.
func wordsOf(status int, code, description, title string, names []string) serverWords {
	return serverWords{
		status:      status,
		code:        strings.ToLower(judgedPart(code)),
		description: withoutNames(strings.ToLower(judgedPart(description)), names),
		title:       withoutNames(strings.ToLower(judgedPart(title)), names),
	}
}

var (
	anyURL    = regexp.MustCompile(`\w+://\S+`)
	plainWord = regexp.MustCompile(`^\pL*$`)
)

func withoutNames(text string, names []string) string {
	text = anyURL.ReplaceAllString(text, "")
	for _, name := range names {
		name = strings.ToLower(name)
		if !plainWord.MatchString(name) {
			text = strings.ReplaceAll(text, name, "")
		} else if name != "" {
			// A name such as "account" is also a word, so it goes only where the text marks it as a name.
			asName := regexp.MustCompile(`(['"=]|account-|\b(?:client|user):? )` + name + `\b`)
			text = asName.ReplaceAllString(text, "$1")
		}
	}
	return text
}

func (w serverWords) all() string { return w.code + " " + w.description + " " + w.title }
