package provider

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/hashicorp/terraform-plugin-framework/ephemeral/schema"
	"github.com/hashicorp/terraform-plugin-go/tftypes"
)

// name is an argument's or attribute's name.
type name string

func (n name) variable() string { return "OIDC_" + strings.ToUpper(string(n)) }

type attributes map[name]schema.Attribute

// place is where a value was set. The nearest comes first.
type place int

const (
	inBlock place = iota
	inProvider
	inEnvironment
)

// value is one argument as the user gave it, and where.
type value struct {
	name    name
	place   place
	set     bool
	unknown bool   // Set, to something that is not wholly known yet.
	text    string // Of a known string.
}

func (v value) known() bool { return v.set && !v.unknown }

// String names the value for a message, and never shows it.
func (v value) String() string {
	switch v.place {
	case inEnvironment:
		return v.name.variable()
	case inProvider:
		return fmt.Sprintf("%q in the provider block", v.name)
	default:
		return fmt.Sprintf("%q", v.name)
	}
}

// arguments is the configuration of a block. It is read without reflection, which costs more than a request.
type arguments struct {
	place  place
	values map[string]tftypes.Value
}

func argumentsOf(config tftypes.Value, place place) arguments {
	return arguments{place, as[map[string]tftypes.Value](config)}
}

// as gives the zero T for a null or unknown value. The schema has settled the type.
func as[T any](v tftypes.Value) T {
	var result T
	_ = v.As(&result)
	return result
}

func (a arguments) raw(n name) tftypes.Value { return a.values[string(n)] }

func (a arguments) get(n name) value {
	v := value{name: n, place: a.place}
	if raw, ok := a.values[string(n)]; ok && !raw.IsNull() {
		v.set, v.unknown = true, !raw.IsFullyKnown()
		if raw.Type().Is(tftypes.String) {
			v.text = as[string](raw)
		}
	}
	return v
}

func (a arguments) flag(n name) bool { return a.get(n).known() && as[bool](a.raw(n)) }

// list gives the known elements of a list of strings, with "" for null.
func (a arguments) list(n name) []string {
	var list []string
	for _, element := range as[[]tftypes.Value](a.raw(n)) {
		if element.IsKnown() {
			list = append(list, as[string](element))
		}
	}
	return list
}

// entries gives a map of strings without its null entries, and with "" for an unknown one.
func (a arguments) entries(n name) map[string]string {
	entries := map[string]string{}
	for key, element := range as[map[string]tftypes.Value](a.raw(n)) {
		if !element.IsNull() {
			entries[key] = as[string](element)
		}
	}
	return entries
}

// duration gives fallback for an argument that is null or unknown.
func (a arguments) duration(n name, fallback time.Duration) (time.Duration, []problem) {
	v := a.get(n)
	if !v.known() {
		return fallback, nil
	}
	d, err := time.ParseDuration(v.text)
	if err != nil || d <= 0 {
		return fallback, []problem{invalid(v, errors.New(`it must be a duration above zero with its unit, such as "30s" or "5m"`))}
	}
	return d, nil
}
