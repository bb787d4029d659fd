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

// isSentence reports whether a server said a sentence. Case and a final full stop count in neither, and a * in the
// sentence stands for any text.
func isSentence(said, sentence string) bool {
	plain := func(text string) string { return strings.ToLower(strings.TrimRight(text, ". ")) }
	said = plain(said)
	start, end, hasGap := strings.Cut(plain(sentence), "*")
	if !hasGap {
		return said == start
	}
	rest, starts := strings.CutPrefix(said, start)
	return starts && strings.HasSuffix(rest, end)
}
