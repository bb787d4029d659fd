// Command manual does for scripts/docs.sh what tfplugindocs cannot.
//
//	manual schema    reads `providers schema -json`, and writes the schema from which the pages are made
//	manual links     checks each link and anchor in the Markdown files below the working directory
package main

import (
	"errors"
	"fmt"
	"os"
	"strings"
)

func main() {
	var err error
	switch strings.Join(os.Args[1:], " ") {
	case "schema":
		err = schemaForPages(os.Stdin, os.Stdout)
	case "links":
		err = checkLinks(os.DirFS("."))
	default:
		err = errors.New("usage: manual schema|links")
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}
