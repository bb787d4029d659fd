package oauth

import "strings"

// knownSentence returns which of the sentences a server said, or "". It must see the words before they are scrubbed:
// a password such as "user" would spoil them.
func knownSentence(sentences []string, code, description string) string {
	// Keycloak may put a preamble that ends in a colon before a sentence, and has some sentences in place of a code.
	_, afterPreamble, _ := strings.Cut(description, ": ")
	for _, said := range []string{description, afterPreamble, code} {
		for _, sentence := range sentences {
			if isSentence(said, sentence) {
				return sentence
			}
		}
	}
	return ""
}

// isSentence disregards case and a final full stop. A * in the sentence stands for any text.
func isSentence(said, sentence string) bool {
	said = strings.ToLower(strings.TrimRight(said, ". "))
	start, end, hasGap := strings.Cut(strings.ToLower(sentence), "*")
	if !hasGap {
		return said == start
	}
	rest, starts := strings.CutPrefix(said, start)
	return starts && strings.HasSuffix(rest, end)
}
