package main

import (
	"regexp"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/internal/fault"
)

// flagPattern matches a flag, but not "-", a negative number, or SQL that starts with a comment.
var flagPattern = regexp.MustCompile(`^--?([a-zA-Z][\w-]*)(=|$)`)

// arrange reorders a command line as commands, flags, arguments, which is the only
// order that urfave/cli reads.
func arrange(app *cli.App, args []string) ([]string, error) {
	switches := map[string]bool{"help": true, "h": true, "version": true, "v": true}
	findSwitches(app.Commands, switches)
	completing := slices.Contains(args, "--generate-bash-completion")
	var path, flags, rest []string
	commands := app.Commands
	for i := 0; i < len(args); i++ {
		arg, flag := args[i], flagPattern.FindStringSubmatch(args[i])
		next := slices.IndexFunc(commands, func(c *cli.Command) bool { return c.HasName(arg) })
		switch {
		case completing && i >= len(args)-2 && strings.HasPrefix(arg, "-"):
			return append(path, args[i:]...), nil
		case arg == "--":
			rest, i = append(rest, args[i+1:]...), len(args)
		case next >= 0 && len(rest) == 0:
			path, commands = append(path, arg), commands[next].Subcommands
		case arg == "help" && len(commands) > 0:
			flags = append(flags, "--help")
		case flag == nil:
			rest = append(rest, arg)
		case switches[flag[1]] || flag[2] == "=":
			flags = append(flags, arg)
		case i+1 == len(args):
			return slices.Concat(path, flags, []string{arg}), nil // for the parser to refuse
		default:
			flags, i = append(flags, arg, args[i+1]), i+1
		}
	}
	switch {
	case len(commands) > 0 && len(rest) > 0:
		parent := strings.Join(append([]string{app.Name}, path...), " ")
		if meant := groupedCommands(parent, commands, rest[0]); len(meant) > 0 {
			return nil, fault.Invalid("%q is not a command by itself; use %s", rest[0], strings.Join(meant, " or "))
		}
		names := make([]string, len(commands))
		for i, c := range commands {
			names[i] = c.Name
		}
		return nil, fault.Invalid("%q is not a command; `%s` takes one of %s", rest[0], parent, strings.Join(names, ", "))
	case len(rest) == 0 || slices.Contains(flags, "--help") || slices.Contains(flags, "-h"):
		return append(path, flags...), nil
	}
	return slices.Concat(path, flags, []string{"--"}, rest), nil
}

// groupedCommands returns, in full, the commands of that name in each of the groups.
func groupedCommands(parent string, groups []*cli.Command, name string) []string {
	var found []string
	for _, group := range groups {
		if group.Command(name) != nil {
			found = append(found, "`"+parent+" "+group.Name+" "+name+"`")
		}
	}
	return found
}

// findSwitches collects the flags that take no value. A name must be a switch in
// every command or in none.
func findSwitches(commands []*cli.Command, switches map[string]bool) {
	for _, c := range commands {
		for _, flag := range c.Flags {
			if _, isSwitch := flag.(*cli.BoolFlag); isSwitch {
				switches[flag.Names()[0]] = true
			}
		}
		findSwitches(c.Subcommands, switches)
	}
}

func missingCommand(c *cli.Context) error {
	if c.Command.Name == c.App.Name {
		return cli.ShowAppHelp(c)
	}
	return cli.ShowSubcommandHelp(c)
}

var (
	unknownFlag = regexp.MustCompile(`^flag provided but not defined: -(.*)`)
	badValue    = regexp.MustCompile(`(?s)^invalid (?:boolean )?value (".*") for (?:flag )?-([\w-]+): (.*)`)
)

// usageError rewords the flag package's errors.
func usageError(c *cli.Context, err error, _ bool) error {
	if match := badValue.FindStringSubmatch(err.Error()); match != nil {
		return fault.Invalid("--%s %s: %s", match[2], match[1], match[3])
	}
	if match := unknownFlag.FindStringSubmatch(err.Error()); match != nil {
		return fault.Invalid("there is no flag --%s here; see `%s --help`", match[1], c.Command.HelpName)
	}
	return fault.Invalid("%s; see `%s --help`", strings.Replace(err.Error(), ": -", ": --", 1), c.Command.HelpName)
}
