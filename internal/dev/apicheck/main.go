// Command apicheck fails if the module's Go API would break a program written
// against a release. From the project's root:
//
//	go run -C internal/dev/apicheck .
//
// It compares the API with each description in released/, by the rules of
// golang.org/x/exp/apidiff, and needs no git history. To describe a new release:
//
//	go run -C internal/dev/apicheck . -describe ../../.. > internal/dev/apicheck/released/N.txtar
package main

import (
	"embed"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/txtar"
)

// project is the folder of the module to check, from this one.
const project = "../../.."

//go:embed released/*.txtar
var released embed.FS

func main() {
	folder := flag.String("describe", "", "print the API of the module in this `folder`, and check nothing")
	flag.Parse()
	var err error
	if *folder != "" {
		err = printDescription(*folder)
	} else {
		err = checkReleases()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "apicheck:", err)
		os.Exit(1)
	}
}

func printDescription(folder string) error {
	m, err := loadModule(folder)
	if err != nil {
		return err
	}
	_, err = os.Stdout.Write(txtar.Format(m.describe()))
	return err
}

func checkReleases() error {
	m, err := loadModule(project)
	if err != nil {
		return err
	}
	files, err := fs.ReadDir(released, "released")
	if err != nil {
		return err
	}
	var failures []error
	for _, file := range files {
		text, err := released.ReadFile(path.Join("released", file.Name()))
		if err != nil {
			return err
		}
		release := strings.TrimSuffix(file.Name(), ".txtar")
		breaks, err := m.breaksSince(txtar.Parse(text))
		switch {
		case err != nil:
			return err
		case len(breaks) > 0:
			failures = append(failures, fmt.Errorf("these changes break release %s's API:\n  %s", release, strings.Join(breaks, "\n  ")))
		default:
			fmt.Printf("Release %s's API is intact.\n", release)
		}
	}
	return errors.Join(failures...)
}

// breaksSince lists the incompatible changes since an earlier description. Both
// sides go through a description, so that they leave out the same things.
func (m *module) breaksSince(earlier *txtar.Archive) ([]string, error) {
	before, err := m.compile(earlier)
	if err != nil {
		return nil, err
	}
	after, err := m.compile(m.describe())
	if err != nil {
		return nil, err
	}
	var breaks []string
	for _, change := range apidiff.ModuleChanges(before, after).Changes {
		if !change.Compatible {
			breaks = append(breaks, change.Message)
		}
	}
	slices.Sort(breaks)
	return breaks, nil
}
