package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/user"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/progress"
	"github.com/scorebook/scorebook/registry"
)

const defaultDB = "registry.db"

// command describes one command that does something.
type command struct {
	name, summary string
	// args names the arguments: [OPTIONAL] and MANY... are understood.
	args           string
	about, example string
	flags          []cli.Flag
	// writes adds --reason and --at.
	writes bool
	// needs lists the flags that must be given.
	needs []string
	// opensItself leaves call.registry nil.
	opensItself bool
	// gcPercent, if set, takes the place of GOGC: how far the heap may grow between
	// collections, in percent.
	gcPercent int
	run       func(*call) error
}

const (
	// A command that streams keeps little in memory, and runs faster with rarer collections.
	gcPercentWhenStreaming = 150
	// Numeric columns hold no pointers, so collection is cheap and growing the heap is not.
	gcPercentWithColumns = 20
	// A replay holds a few numbers for each application, and also makes much garbage.
	gcPercentWithLists = 50
)

// call is one run of a command.
type call struct {
	ctx       context.Context
	cli       *cli.Context
	args      []string
	registry  *registry.Registry
	portfolio *registry.Portfolio
	by        registry.By
	out       *display.Printer
}

func commonFlags() []cli.Flag {
	return inCategory("Everywhere",
		&cli.StringFlag{Name: "db", Usage: "the registry: a SQLite `PATH` or postgres://... (default $REGISTRY_DB, or " + defaultDB + ")"},
		&cli.StringFlag{Name: "portfolio", Usage: "the product line's `NAME` (default \"default\")"},
		&cli.StringFlag{Name: "actor", Usage: "your `NAME` in the audit trail, taken on trust (default the OS user)"},
		&cli.StringFlag{Name: "format", Usage: "the output's `FORMAT`: table, json or csv (default table)"},
	)
}

func (c command) build() *cli.Command {
	var by registry.By
	flags := slices.Concat(c.flags, commonFlags())
	if c.writes {
		flags = append(flags, inCategory("Everywhere",
			textFlag(&by.Reason, "reason", "why, in `TEXT` for the audit trail"),
			dateFlag(&by.At, "at", "the business `DATE` or time at which it takes effect (default now)"))...)
	}
	if !slices.ContainsFunc(flags, func(f cli.Flag) bool { return f.Names()[0] == "seed" }) {
		// Scripts may give it to every command; here nothing is random.
		flags = append(flags, hidden(seedFlag(new(uint64), "")))
	}
	return &cli.Command{
		Name: c.name, Usage: c.summary, ArgsUsage: c.args, Args: c.args != "", Flags: flags,
		Description:     strings.TrimSpace(c.about + "\n\nExample:\n  " + strings.ReplaceAll(c.example, "\n", "\n  ")),
		HideHelpCommand: true,
		OnUsageError:    usageError,
		Action: func(cc *cli.Context) error {
			by.Actor = cmp.Or(cc.String("actor"), osUser())
			return c.execute(&call{ctx: cc.Context, cli: cc, args: cc.Args().Slice(), by: by})
		},
	}
}

// group returns a command that only holds others.
func group(name, summary string, commands ...command) *cli.Command {
	parent := &cli.Command{Name: name, Usage: summary, Description: "Example:\n  " + strings.ReplaceAll(commands[0].example, "\n", "\n  "),
		Flags: commonFlags(), HideHelpCommand: true, OnUsageError: usageError, Action: missingCommand}
	for _, c := range commands {
		parent.Subcommands = append(parent.Subcommands, c.build())
	}
	return parent
}

func (c command) execute(call *call) (err error) {
	if err := c.checkUsage(call); err != nil {
		return err
	}
	format := display.Format(cmp.Or(call.cli.String("format"), string(display.Table)))
	// For `model export`, --format may also name the card's form.
	if !slices.Contains([]display.Format{display.Table, display.JSON, display.CSV}, format) && (format != "sql" || c.name != "export") {
		return fault.Invalid("--format is table, json or csv, not %q", format)
	}
	if c.gcPercent != 0 && os.Getenv("GOGC") == "" {
		debug.SetGCPercent(c.gcPercent)
	}
	call.out = display.New(call.cli.App.Writer, format)
	if terminal, isFile := call.cli.App.ErrWriter.(*os.File); isFile && c.name != "serve" {
		var stop func()
		call.ctx, stop = progress.OnTerminal(call.ctx, terminal)
		defer stop()
	}
	if !c.opensItself {
		if err := call.open(); err != nil {
			return err
		}
	}
	if call.by.At.After(time.Now().AddDate(0, 0, 1)) {
		call.warn("--at lies in the future; a write is never scheduled, and applies at once")
	}
	others := call.otherPortfolios(c.writes)
	err = c.run(call)
	if err == nil {
		call.warnOfNewPortfolio(others)
	}
	if c.writes && fault.OfRequest(err) && !errors.Is(err, registry.ErrRowsLeft) {
		err = fmt.Errorf("%w. Nothing was changed.", err) //nolint:revive,staticcheck // this is the whole message, as the user reads it
	}
	// Print before closing, which may wait for SQLite to checkpoint its log.
	flushErr := call.out.Flush()
	var closeErr error
	if call.registry != nil {
		closeErr = call.registry.Close()
	}
	return cmp.Or(err, flushErr, closeErr)
}

func (c command) checkUsage(call *call) error {
	names := strings.Fields(c.args)
	required := len(slices.DeleteFunc(slices.Clone(names), func(name string) bool { return name[0] == '[' }))
	example := "for example: " + strings.Join(strings.Fields(strings.ReplaceAll(firstExample(c.example), "\\", "")), " ")
	if len(call.args) < required {
		return fault.Invalid("%s is missing; %s", strings.TrimSuffix(names[len(call.args)], "..."), example)
	}
	if len(call.args) > len(names) && !strings.Contains(c.args, "...") {
		// The extra argument is not shown: it may be a misplaced address with its password.
		return fault.Invalid("`%s` takes %s, and was given %d; %s", call.cli.Command.HelpName, cmp.Or(c.args, "no argument"), len(call.args), example)
	}
	for _, flag := range c.needs {
		if !call.cli.IsSet(flag) {
			return fault.Invalid("--%s is needed; %s", flag, example)
		}
	}
	return nil
}

func firstExample(examples string) string {
	first, _, _ := strings.Cut(strings.ReplaceAll(examples, "\\\n", ""), "\n")
	return first
}

func osUser() string {
	if u, err := user.Current(); err == nil && u.Username != "" {
		return u.Username
	}
	return cmp.Or(os.Getenv("USER"), "unknown")
}

// address returns the registry that the user named, or "".
func (c *call) address() string { return cmp.Or(c.cli.String("db"), os.Getenv("REGISTRY_DB")) }

func (c *call) open() error { return c.openAt(cmp.Or(c.address(), defaultDB)) }

func (c *call) openAt(address string) (err error) {
	c.registry, err = registry.Open(c.ctx, address)
	if err != nil {
		return err
	}
	c.portfolio = c.registry.Portfolio(c.cli.String("portfolio"))
	return nil
}

// arg returns an argument, or "" for an optional one that was left out.
func (c *call) arg(i int) string { return c.cli.Args().Get(i) }

// withFile opens a file, or standard input for "-", and keeps it open while use runs.
func (c *call) withFile(path string, file *registry.File, use func() error) error {
	if path == "-" {
		file.Name, file.Reader = "standard input", c.cli.App.Reader
		return use()
	}
	opened, err := os.Open(path)
	if err != nil {
		return fault.Invalid("cannot read %s: %w; check the path", path, errors.Unwrap(err))
	}
	defer opened.Close()
	if info, err := opened.Stat(); err == nil && info.IsDir() {
		return fault.Invalid("%s is a folder; name a file in it", path)
	}
	file.Name, file.Reader = path, opened
	return use()
}

func (c *call) warn(warnings ...string) {
	for _, warning := range warnings {
		fmt.Fprintln(c.cli.App.ErrWriter, "warning:", display.Safe(warning))
	}
}

// progress returns a function for work that reports its own steps, which shows them on a terminal.
func (c *call) progress(doing string) func(done, total int) {
	var (
		task  *progress.Task
		shown int
	)
	return func(done, total int) {
		if task == nil {
			task = progress.Begin(c.ctx, doing, int64(total))
		}
		task.Add(int64(done - shown))
		shown = done
		if done == total {
			task.End()
		}
	}
}
