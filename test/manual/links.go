package main

import (
	"errors"
	"fmt"
	"io/fs"
	"path"
	"regexp"
	"strings"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/extension"
	"github.com/yuin/goldmark/text"
)

const (
	repository = "https://github.com/terraformprovideroidc/terraform-provider-oidc"
	filesURL   = repository + "/blob/main/"
)

// page is what a Markdown file links to, and what can be linked to in it.
type page struct {
	links   []string
	anchors map[string]bool
}

// checkLinks returns an error for each link to this repository that leads nowhere. It fetches nothing.
func checkLinks(files fs.FS) error {
	pages, err := readPages(files)
	if err != nil {
		return err
	}
	var broken []error
	for name, p := range pages {
		for _, link := range p.links {
			if err := checkLink(files, pages, name, link); err != nil {
				broken = append(broken, fmt.Errorf("%s: %s: %w", name, link, err))
			}
		}
	}
	return errors.Join(broken...)
}

func checkLink(files fs.FS, pages map[string]page, from, link string) error {
	file, anchor, _ := strings.Cut(link, "#")
	switch {
	case file == "":
		file = from
	case file == repository:
		file = "README.md"
	case strings.HasPrefix(file, filesURL):
		file = strings.TrimPrefix(file, filesURL)
	case strings.HasPrefix(file, repository+"/"):
		return errors.New("it cannot be checked; start it with " + filesURL)
	case strings.Contains(file, ":"):
		return nil // Another site.
	default:
		file = path.Join(path.Dir(from), file)
		if !worksOnRegistries(from, file) {
			return errors.New("it breaks on a registry; start it with " + filesURL)
		}
	}
	if _, err := fs.Stat(files, file); err != nil {
		return errors.New("there is no such file")
	}
	if anchor != "" && !pages[file].anchors[anchor] {
		return errors.New("there is no such heading")
	}
	return nil
}

// worksOnRegistries reports whether a relative link does. The registries show only docs/, serve the index at another
// depth than its file has, and OpenTofu's has no pages for ephemeral resources.
func worksOnRegistries(from, to string) bool {
	if !strings.HasPrefix(from, "docs/") {
		return true
	}
	return from != "docs/index.md" && (strings.HasPrefix(to, "docs/guides/") || strings.HasPrefix(to, "docs/data-sources/"))
}

func readPages(files fs.FS) (map[string]page, error) {
	pages := map[string]page{}
	err := fs.WalkDir(files, ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || path.Ext(name) != ".md" {
			return err
		}
		source, err := fs.ReadFile(files, name)
		pages[name] = parse(source)
		return err
	})
	return pages, err
}

var (
	frontMatter = regexp.MustCompile(`(?s)\A---\n.*?\n---\n`)
	htmlAnchor  = regexp.MustCompile(`<a id="([^"]+)">`) // tfplugindocs writes these for nested objects.
	notInAnchor = regexp.MustCompile(`[^\pL\pN_ -]`)
)

func parse(source []byte) page {
	source = frontMatter.ReplaceAll(source, nil)
	p := page{anchors: map[string]bool{}}
	for _, match := range htmlAnchor.FindAllSubmatch(source, -1) {
		p.anchors[string(match[1])] = true
	}
	tree := goldmark.New(goldmark.WithExtensions(extension.Table)).Parser().Parse(text.NewReader(source))
	_ = ast.Walk(tree, func(node ast.Node, entering bool) (ast.WalkStatus, error) { // This walker returns no error.
		if link, ok := node.(*ast.Link); ok && entering {
			p.links = append(p.links, string(link.Destination))
		}
		if heading, ok := node.(*ast.Heading); ok && entering {
			p.anchors[anchorOf(string(heading.Lines().Value(source)))] = true
		}
		return ast.WalkContinue, nil
	})
	return p
}

// anchorOf is the anchor that GitHub gives the first heading with this text.
func anchorOf(heading string) string {
	return strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(heading), ""), " ", "-")
}
