package settings

import "maps"

// given is the settings of one layer in a test.
type given map[Name]string

// unknown stands for a value that is not known yet.
const unknown = "(known after apply)"

func (g given) with(more given) given {
	all := maps.Clone(g)
	maps.Copy(all, more)
	return all
}

func (g given) at(place Place) Layer {
	l := Layer{}
	for name, text := range g {
		l[name] = Value{Name: name, Place: place, Set: true, Text: text}
		if text == unknown {
			l[name] = Value{Name: name, Place: place, Set: true, Unknown: true}
		}
	}
	return l
}
