package acceptance

import (
	"crypto/rand"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/harness"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/mockrealm"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/must"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
)

// This file plants a marker in each argument that may hold a secret. It goes by the provider's own table of
// arguments, and tries every form of value on every argument, so a new argument needs no line here.

// plantedCase is one block, with one value in one argument.
type plantedCase struct {
	argument settings.Name
	name     string // Of the block.
	config   string
}

// planter makes the cases, and the files and variables that they name.
type planter struct {
	marker string // It is a valid secret, path and name of a variable, and is made of words, so that no shape hides it.
	key    string
	server string
	files  map[string]string
	env    map[string]string
	cases  []plantedCase
}

// texts are the forms of a value. Each argument takes some of them, and finds the others malformed.
func (p *planter) texts() []string {
	m := p.marker
	return []string{m, p.key, m + "\n" + m, "Bearer " + m + " ", `{"key": ` + m + "}", "-----BEGIN PRIVATE KEY-----\n" + m}
}

// values returns all that is tried in an argument.
func (p *planter) values(a settings.Argument) []any {
	var all []any
	for i, text := range p.texts() {
		place := fmt.Sprint(p.marker, "_", i)
		switch name := string(a.Name); {
		case a.Type == settings.Map:
			all = append(all, args{"X-Forwarded-Any": text})
		case strings.HasSuffix(name, "_file"):
			p.files[place] = text
			all = append(all, text, place)
		case strings.HasSuffix(name, "_env"):
			p.env[place] = text
			all = append(all, text, place)
		default:
			all = append(all, text)
		}
	}
	return all
}

// plant adds the cases of an argument. place puts a value where the argument belongs.
func (p *planter) plant(a settings.Argument, place func(value any) (block, provider args)) {
	if !a.MayHoldSecret() {
		return
	}
	for _, value := range p.values(a) {
		block, provider := place(value)
		for _, behaviour := range []string{"grants", "echoes"} {
			name := fmt.Sprint("b", len(p.cases))
			base := args{"token_url": p.server + "/" + behaviour, "client_id": "app"}
			config := ""
			if provider != nil {
				config = providerBlock(provider, args{"alias": name})
				base["provider"] = expr("oidc." + name)
			}
			config += ephemeralBlock(name, base, block)
			p.cases = append(p.cases, plantedCase{argument: a.Name, name: name, config: config})
		}
	}
}

func (p *planter) plantAll() {
	inBlocks := map[settings.Name]bool{}
	for _, a := range slices.Concat(settings.EphemeralTokenBlock, settings.DataTokenBlock, settings.ProxyBlock) {
		if inBlocks[a.Name] {
			continue
		}
		inBlocks[a.Name] = true
		if a.Type != settings.Object {
			p.plant(a, func(value any) (args, args) { return args{string(a.Name): value}, nil })
		}
		for _, member := range a.Members {
			p.plant(member, func(value any) (args, args) {
				return args{string(a.Name): merge(requiredMembers(a), args{member.Name.Last(): value})}, nil
			})
		}
	}
	for _, a := range settings.ProviderBlock {
		if !inBlocks[a.Name] {
			p.plant(a, func(value any) (args, args) { return nil, args{string(a.Name): value} })
		}
	}
}

func requiredMembers(object settings.Argument) args {
	required := args{}
	for _, member := range object.Members {
		if member.Required {
			required[member.Name.Last()] = "any"
		}
	}
	return required
}

// plan runs the cases, and returns the diagnostics and all that was printed or logged.
func (p *planter) plan(t *testing.T, cases []plantedCase) ([]harness.Diagnostic, harness.Traces) {
	t.Helper()
	var blocks []string
	for _, c := range cases {
		blocks = append(blocks, c.config)
	}
	w := workspace(t, blocks...)
	for name, content := range p.files {
		if err := w.Write(name, content); err != nil {
			t.Fatal(err)
		}
	}
	maps.Copy(w.Env, p.env)
	maps.Copy(w.Env, map[string]string{"TF_LOG_PROVIDER": "TRACE", "TF_LOG_PATH": "trace.log"})
	all, _ := w.Diagnose("plan")
	return all, must.Value(w.Traces("trace.log"))(t)
}

// echoing is a server that refuses under /echoes with all that it was sent, and grants anywhere else.
func echoing(t *testing.T) *mockrealm.Server {
	t.Helper()
	return startRealm(t, mockrealm.Config{Intercept: func(w http.ResponseWriter, r *http.Request) bool {
		if r.URL.Path == "/echoes" {
			mockrealm.WriteJSON(w, http.StatusBadRequest, object{"error": r.Header.Get("X-Forwarded-Any"), "error_description": fmt.Sprint(r.PostForm)})
		} else {
			mockrealm.WriteJSON(w, http.StatusOK, object{"access_token": unsignedJWT(fmt.Sprintf(`{"sub":%q}`, fmt.Sprint(r.PostForm)))})
		}
		return true
	}})
}

func TestNoArgumentShowsItsSecret(t *testing.T) {
	t.Parallel()
	server := echoing(t)
	p := &planter{
		marker: "hush_" + strings.ToLower(rand.Text()[:12]), key: pki.PrivatePEM(pki.Ed25519()), server: server.URL,
		files: map[string]string{},
	}
	// The credential of the blocks that set none is a key, so that private_key_password has something to open.
	p.env = map[string]string{"OIDC_PRIVATE_KEY": encryptedKey(t, p.marker), "OIDC_PRIVATE_KEY_PASSWORD": p.marker}
	p.plantAll()
	t.Logf("%d cases", len(p.cases))

	// A malformed value stops the whole plan. So the cases that pass validation, and have no provider block, run again.
	malformed, traces := p.plan(t, p.cases)
	wantNowhere(t, traces, []string{p.marker, p.key})
	wellFormed := slices.DeleteFunc(slices.Clone(p.cases), func(c plantedCase) bool {
		return len(ofBlock(malformed, c.name)) > 0 || strings.HasPrefix(c.config, "provider")
	})
	refused, traces := p.plan(t, wellFormed)
	wantNowhere(t, traces, []string{p.marker, p.key})
	wantIn(t, traces, "Got a token", "trace.log")
	wantIn(t, traces, "[redacted]", "output")

	// The CLI does not say which provider block is malformed. So those with the bare marker run again one by one.
	for _, c := range p.cases {
		if strings.HasPrefix(c.config, "provider") && strings.Contains(c.config, `"`+p.marker+`"`) {
			all, traces := p.plan(t, []plantedCase{c})
			wantNowhere(t, traces, []string{p.marker})
			refused = append(refused, all...)
		}
	}

	all := slices.Concat(malformed, refused)
	heard := map[settings.Name]bool{}
	for _, c := range p.cases {
		named := strings.Contains(fmt.Sprint(malformed), `"`+string(c.argument)+`"`)
		heard[c.argument] = heard[c.argument] || named || len(ofBlock(all, c.name)) > 0
	}
	for argument, hasMessage := range heard {
		if !hasMessage {
			t.Errorf("got no message about %s, want one, or its cases prove nothing", argument)
		}
	}
	for _, place := range []string{"client_secret", "client_assertion", "password", "subject_token", "assertion", "X-Forwarded-Any"} {
		sent := slices.ContainsFunc(server.Requests("/echoes"), func(r mockrealm.Request) bool {
			return r.Form.Get(place) == p.marker || r.Header.Get(place) == p.marker
		})
		if !sent {
			t.Errorf("the server never got the marker in %s, want it echoed from there", place)
		}
	}
}
