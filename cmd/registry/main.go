// Command registry is Scorebook's command line. Each command parses its flags,
// calls one method of package registry, and prints the result.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/internal/fault"
)

// The exit statuses.
const (
	exitFailure = 1 // a failed check included
	exitUsage   = 2 // bad usage or input, and nothing written
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second interrupt kills at once
	os.Exit(run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) (status int) {
	defer func() {
		if cause := recover(); cause != nil {
			fmt.Fprintf(stderr, "registry: internal error: %s. No write is ever half done; please report this.\n", display.Safe(fmt.Sprint(cause)))
			status = exitFailure
		}
	}()
	app := newApp()
	app.Reader, app.Writer, app.ErrWriter = stdin, stdout, stderr
	arranged, err := arrange(app, args)
	if err == nil {
		err = app.RunContext(ctx, append([]string{app.Name}, arranged...))
	}
	if err == nil {
		return 0
	}
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted; a write is stored whole or not at all, so it is safe to run again")
	}
	fmt.Fprintln(stderr, "registry:", display.Safe(fault.Spell(err, fault.Field.Flag)))
	if fault.OfRequest(err) || errors.As(err, new(cli.ExitCoder)) {
		return exitUsage
	}
	return exitFailure
}

func newApp() *cli.App {
	jobs := commandsByJob()
	var commands []*cli.Command
	for _, j := range jobs {
		commands = append(commands, j.commands...)
	}
	return &cli.App{
		Name:                  "registry",
		Usage:                 "fit, version, roll out and audit credit scorecards",
		Version:               version(),
		CustomAppHelpTemplate: overview(jobs),
		Commands:              commands,
		Flags:                 commonFlags(),
		Action:                missingCommand,
		OnUsageError:          usageError,
		ExitErrHandler:        func(*cli.Context, error) {}, // run chooses the status
		EnableBashCompletion:  true,
	}
}
