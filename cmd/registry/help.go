package main

import (
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"
)

// A job is something that people come to do, with its commands. Each has a guide in the manual.
type job struct {
	name     string
	commands []*cli.Command
}

// commandsByJob lists every command, in the order in which a newcomer meets them.
func commandsByJob() []job {
	return []job{
		{"Try it", []*cli.Command{demoCommand()}},
		{"Develop a card", []*cli.Command{importCommand(), profileCommand(), fitCommand(), modelCommand(), scoreCommand(), experimentCommand()}},
		{"Run a rollout", []*cli.Command{rolloutCommand(), decideCommand(), overrideCommand(), simulateCommand()}},
		{"Each month", []*cli.Command{outcomesCommand(), monitorCommand(), fairnessCommand()}},
		{"Put a slip right", []*cli.Command{retractCommand(), redateCommand(), mendCommand()}},
		{"Audit", []*cli.Command{auditCommand(), queryCommand(), sqlCommand()}},
		{"Operate", []*cli.Command{
			serveCommand(), tokenCommand(), portfolioCommand(), eraseCommand(),
			backupCommand(), restoreCommand(), copyCommand(), completionCommand(),
		}},
	}
}

const overviewStart = `registry: {{.Usage}}

To see it work, run "registry demo". On your own loans, the whole loop is seven commands:

  registry import loans.csv --id app_id --outcome status --bad default
  registry fit pd --strategy ignore,anchored
  registry rollout start spring --champion pd@1 --challenger pd@2 --gain 1 --loss 5
  registry decide today.csv --rollout spring --id app_id
  registry outcomes repayments.csv
  registry rollout status spring
  registry rollout promote spring
`

const overviewEnd = `
Everywhere:{{range .VisibleFlags}}
   {{.}}{{end}}

Flags go before or after the arguments, and "-" is standard input.
"registry COMMAND --help" has each command's flags and an example.
`

// overview returns the template of the program's own help, in which commands are grouped by job.
func overview(jobs []job) string {
	var help strings.Builder
	help.WriteString(overviewStart)
	for _, j := range jobs {
		fmt.Fprintf(&help, "\n%s:\n", j.name)
		for _, c := range j.commands {
			fmt.Fprintf(&help, "   %-11s %s\n", c.Name, c.Usage)
		}
	}
	help.WriteString(overviewEnd)
	return help.String()
}
