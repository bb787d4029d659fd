package advice

import (
	"slices"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

// keycloakRow is a sentence of Keycloak's and its cure, in the words of Keycloak's console.
// The status is no part of it, as that differs between versions.
type keycloakRow struct {
	says         []string           // The sentence, in each version's words. A * stands for any text.
	code         string             // The error code, where only that tells two causes apart.
	when         func(failure) bool // A condition on what was sent, where only that tells them apart.
	atRevocation bool               // It also holds for a revocation.
	cure         string
	notes        []note
}

// isSet returns a condition for a row that blames an argument.
func isSet(name settings.Name) func(failure) bool {
	return func(f failure) bool { return f.Has(name) }
}

// KeycloakSentences returns the sentences of Keycloak's that have a cure.
// An oauth.Sender that knows them tells which one a refusal had, so that its words need not come here before they are scrubbed.
func KeycloakSentences() []string {
	var all []string
	for _, row := range keycloakRows {
		all = append(all, row.says...)
	}
	return all
}

// keycloakRow returns the first row that fits.
func (f failure) keycloakRow() (keycloakRow, bool) {
	for _, row := range keycloakRows {
		if f.AtKeycloak && row.fits(f) {
			return row, true
		}
	}
	return keycloakRow{}, false
}

func (row keycloakRow) fits(f failure) bool {
	switch {
	case !slices.Contains(row.says, f.Sentence):
		return false
	case row.code != "" && row.code != f.Code:
		return false
	case f.Step == oauth.StepRevocation && !row.atRevocation:
		return false
	}
	return row.when == nil || row.when(f)
}
