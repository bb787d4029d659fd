package main

import (
	"fmt"
	"strings"
	"testing"
	"testing/fstest"
)

func TestCheckLinks(t *testing.T) {
	const guide, index = "docs/guides/a.md", "docs/index.md"
	for name, c := range map[string]struct{ from, link, want string }{
		"a heading of another guide":       {from: guide, link: "b.md#2-with-oidc_proxy"},
		"a nested object":                  {from: guide, link: "b.md#nestedatt--x"},
		"the index by URL":                 {from: guide, link: filesURL + index},
		"the index from the README":        {from: "README.md", link: index},
		"another site":                     {from: guide, link: "https://example.com/nothing"},
		"no such file":                     {from: guide, link: "c.md", want: "no such file"},
		"no such file by URL":              {from: guide, link: filesURL + "docs/c.md", want: "no such file"},
		"no such heading":                  {from: guide, link: "b.md#without", want: "no such heading"},
		"no such heading by URL":           {from: index, link: filesURL + "docs/guides/b.md#without", want: "no such heading"},
		"no such heading on the same page": {from: guide, link: "#without", want: "no such heading"},
		"a comment in code is no heading":  {from: guide, link: "b.md#comment", want: "no such heading"},
		"relative, to the index":           {from: guide, link: "../index.md", want: "breaks on a registry"},
		"relative, from the index":         {from: index, link: "guides/b.md", want: "breaks on a registry"},
		"relative, to an ephemeral page":   {from: guide, link: "../ephemeral-resources/c.md", want: "breaks on a registry"},
		"another branch":                   {from: guide, link: repository + "/blob/old/README.md", want: "cannot be checked"},
	} {
		t.Run(name, func(t *testing.T) {
			files := fstest.MapFS{
				index:              {},
				"docs/guides/b.md": {Data: []byte("## 2. With `oidc_proxy`\n\n<a id=\"nestedatt--x\"></a>\n\n```\n# comment\n```\n")},
			}
			files[c.from] = &fstest.MapFile{Data: fmt.Appendf(nil, "| In a table |\n|---|\n| [text](%s) |\n", c.link)}
			err := checkLinks(files)
			if (err == nil) != (c.want == "") || !strings.Contains(fmt.Sprint(err), c.want) {
				t.Errorf("got %v, want %q", err, c.want)
			}
		})
	}
}
