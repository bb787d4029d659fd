package provider

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/hashicorp/terraform-plugin-framework/ephemeral/schema"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
)

// The arguments that both blocks have, besides the client settings.
const (
	argScopes      name = "scopes"
	argResources   name = "resources"
	argAudience    name = "audience"
	argParameters  name = "parameters"
	argMinLifetime name = "min_lifetime"
)

func requestAttributes() attributes {
	return attributes{
		argScopes: schema.ListAttribute{Optional: true, ElementType: types.StringType,
			MarkdownDescription: "Scopes to ask for, one in each element."},
		argResources: schema.ListAttribute{Optional: true, ElementType: types.StringType,
			MarkdownDescription: "Sent as one `resource` field each (RFC 8707)."},
		argAudience: schema.StringAttribute{Optional: true,
			MarkdownDescription: "Sent as `audience`."},
		argParameters: schema.MapAttribute{Optional: true, Sensitive: true, ElementType: types.StringType,
			MarkdownDescription: "Extra form fields, other than " + listed("`", oauth.ReservedFields) + "."},
		argMinLifetime: schema.StringAttribute{Optional: true,
			MarkdownDescription: "A duration such as `\"10m\"`. A token that lives less is an error; an unknown lifetime is a warning."},
	}
}

// request is what one block asks for.
type request struct {
	oauth.Request
	args        arguments
	minLifetime time.Duration // 0 for no minimum.
}

// readRequest reads the arguments that are known.
func readRequest(args arguments) (request, []problem) {
	r := request{args: args, Request: oauth.Request{
		Scopes: args.list(argScopes), Resources: args.list(argResources),
		Audience: args.get(argAudience).text, Parameters: args.entries(argParameters),
	}}
	var problems []problem
	r.minLifetime, problems = args.duration(argMinLifetime, 0)
	refuse := func(n name, cause error) { problems = append(problems, invalid(args.get(n), cause)) }

	notOneWord := func(s string) bool { return s == "" || strings.ContainsFunc(s, unicode.IsSpace) }
	if slices.ContainsFunc(r.Scopes, notOneWord) {
		refuse(argScopes, errors.New(`an element is empty or has white space; give one scope in each, as in ["read", "write"]`))
	}
	if slices.ContainsFunc(r.Resources, notOneWord) {
		refuse(argResources, errors.New("an element is empty or has white space; give one URI in each"))
	}
	if args.get(argAudience).known() && r.Audience == "" {
		refuse(argAudience, errEmpty)
	}
	if _, ok := r.Parameters[""]; ok {
		refuse(argParameters, errors.New("a key is empty"))
	}
	for _, field := range oauth.ReservedFields {
		if _, ok := r.Parameters[field]; ok {
			refuse(argParameters, fmt.Errorf("the provider sets the field %q itself; %s", field, insteadOf(field)))
		}
	}
	return r, problems
}

func insteadOf(field string) string {
	switch field {
	case "grant_type":
		return "remove it, as the grant is always client_credentials"
	case "scope", "resource":
		field += "s"
	}
	return fmt.Sprintf("use the argument %q", field)
}

// validateBlock checks what both blocks share.
func (p *Provider) validateBlock(args arguments) []problem {
	_, problems := readRequest(args)
	return append(problems, p.validate(layerOf(args))...)
}
