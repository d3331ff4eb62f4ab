package main

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/urfave/cli/v2"
)

// manual returns the path of every page that users read.
func manual(t *testing.T) []string {
	t.Helper()
	pages, _ := filepath.Glob(root + "/docs/*/*.md")
	if len(pages) < 20 {
		t.Fatalf("only %d pages were found", len(pages))
	}
	return append(pages, root+"/README.md", root+"/CHANGELOG.md", root+"/SECURITY.md", root+"/examples/README.md")
}

var (
	fencedBlock = regexp.MustCompile("(?s)```(\\w*)\n(.*?)```")
	// codeInProse matches an indented line of code, or a span in backquotes.
	codeInProse  = regexp.MustCompile("(?m)^    +(registry .*)$|`([^`]+)`")
	quoted       = regexp.MustCompile(`"[^"]*"|'[^']*'|\$\([^)]*\)`)
	endOfCommand = regexp.MustCompile(`\n|\|\|?\s|&&|; | #`)
	otherProgram = regexp.MustCompile(`\b(curl|apt-get|createuser|createdb|psql|pg_dump|pg_basebackup|promtool|python3|docker|go) `)
)

// documentedCommands returns the words of each command line, or part of one, in a page's code.
func documentedCommands(page string) (lines [][]string) {
	page = strings.ReplaceAll(page, "\\\n", " ")
	var code []string
	for _, block := range fencedBlock.FindAllStringSubmatch(page, -1) {
		if block[1] == "sh" || block[1] == "" {
			code = append(code, block[2])
		}
	}
	for _, span := range codeInProse.FindAllStringSubmatch(fencedBlock.ReplaceAllString(page, ""), -1) {
		code = append(code, span[1]+strings.ReplaceAll(span[2], "\n", " "))
	}
	for _, text := range code {
		for _, line := range endOfCommand.Split(quoted.ReplaceAllString(text, "TEXT"), -1) {
			line = strings.Replace(line, "go run ./cmd/registry", "registry", 1)
			if words := strings.Fields(line); len(words) > 0 && !otherProgram.MatchString(line) {
				lines = append(lines, words)
			}
		}
	}
	return lines
}

// findCommand returns the command that some words begin with, or nil, and the words after it.
func findCommand(commands []*cli.Command, words []string) (found *cli.Command, rest []string) {
	for len(words) > 0 {
		i := slices.IndexFunc(commands, func(c *cli.Command) bool { return c.HasName(words[0]) })
		if i < 0 {
			break
		}
		found = commands[i]
		commands = found.Subcommands
		words = words[1:]
	}
	return found, words
}

// flagsOf returns the names of the flags that a command, or any command under it, takes.
func flagsOf(commands ...*cli.Command) []string {
	names := []string{"help", "version"}
	eachCommand(nil, commands, func(_ []string, c *cli.Command) {
		for _, flag := range c.Flags {
			names = append(names, flag.Names()...)
		}
	})
	return names
}

var commandWord = regexp.MustCompile(`^[a-z]+$`)

// faultsOf says what is wrong with a documented command. Words that begin with no command may name any command's flags.
func faultsOf(app *cli.App, words []string) (faults []string) {
	isWhole := words[0] == "registry"
	if isWhole {
		words = words[1:]
	}
	command, rest := findCommand(app.Commands, words)
	lacksCommand := command == nil || len(command.Subcommands) > 0
	if isWhole && lacksCommand && len(rest) > 0 && commandWord.MatchString(rest[0]) {
		return []string{rest[0] + " is no command here"}
	}
	known := flagsOf(app.Commands...)
	if command != nil {
		known = flagsOf(command)
	}
	for _, mention := range flagMention.FindAllStringSubmatch(strings.Join(rest, " "), -1) {
		if !slices.Contains(known, mention[1]) {
			faults = append(faults, "--"+mention[1]+" is not one of its flags")
		}
	}
	return faults
}

func TestEachDocumentedCommandTakesItsFlags(t *testing.T) {
	app, checked := newApp(), 0
	for _, page := range manual(t) {
		for _, words := range documentedCommands(readFile(t, page)) {
			checked++
			for _, fault := range faultsOf(app, words) {
				t.Errorf("%s: %s: %s", page, strings.Join(words, " "), fault)
			}
		}
	}
	if checked < 500 {
		t.Errorf("only %d pieces of code were found", checked)
	}
	for _, wrong := range []string{"`fit --as-of 2024`", "    registry rollout status a \\\n      --force", "```sh\nregistry audit logs\n```", "`--no-such`"} {
		if lines := documentedCommands(wrong); len(lines) != 1 || faultsOf(app, lines[0]) == nil {
			t.Errorf("%q passes", wrong)
		}
	}
}

var (
	link        = regexp.MustCompile(`\]\(([^)\s#]*)#?([^)\s]*)\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInAnchor = regexp.MustCompile(`[^\pL\pN _-]`)
)

func anchorsOf(page string) (anchors []string) {
	for _, match := range heading.FindAllStringSubmatch(page, -1) {
		anchors = append(anchors, strings.ReplaceAll(strings.ToLower(notInAnchor.ReplaceAllString(match[1], "")), " ", "-"))
	}
	return anchors
}

func TestEveryLinkLeadsSomewhereAndEveryPageIsInTheREADME(t *testing.T) {
	readme := readFile(t, root+"/README.md")
	for _, page := range manual(t) {
		if name := strings.TrimPrefix(page, root+"/"); name != "README.md" && !strings.Contains(readme, "]("+name) {
			t.Errorf("the README has no link to %s", name)
		}
		for _, match := range link.FindAllStringSubmatch(readFile(t, page), -1) {
			if strings.Contains(match[1], "://") {
				continue
			}
			target := page
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(page), match[1])
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s links to %s, which does not exist", page, match[1])
			} else if match[2] != "" && !slices.Contains(anchorsOf(readFile(t, target)), match[2]) {
				t.Errorf("%s links to %s#%s, which is no heading", page, match[1], match[2])
			}
		}
	}
}
