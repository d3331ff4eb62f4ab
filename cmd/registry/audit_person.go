package main

import (
	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/registry"
)

func auditPerson() command {
	return command{
		name: "person", args: "VALUE", summary: "show all that is on record of one person",
		about: `VALUE is the person's value of the attribute that a rollout names with --person,
in any letter case. Imported and retracted applications with that value are
included. It covers one portfolio.`,
		example: "registry audit person C-20417\nregistry audit person C-20417 --format json > access-request.json",
		run: func(c *call) error {
			person, err := c.portfolio.Person(c.ctx, c.arg(0))
			if err != nil {
				return err
			}
			c.out.Show(person, func() {
				listApplications(c.out, person)
				if display.Format(c.cli.String("format")) != display.CSV { // which holds one table
					printApplications(c.out, person)
				}
			})
			return nil
		},
	}
}

func listApplications(out *display.Printer, person *registry.PersonRecord) {
	out.Line("%s has %s on record.", person.Person, plural.Of(len(person.Applications)+len(person.Void), "application"))
	list := display.NewGrid("id", "date", "decision", "outcome", "counts")
	for _, s := range person.Applications {
		list.Add(display.Text(s.ID), display.Time(s.Date), display.Text(s.Decision), display.Text(s.Outcome), display.YesNo(true))
	}
	for _, a := range person.Void {
		list.Add(display.Text(a.ID), display.Time(a.Date), display.Cell{}, display.Cell{}, display.YesNo(false))
	}
	out.Main(list)
}

func printApplications(out *display.Printer, person *registry.PersonRecord) {
	for _, story := range person.Applications {
		out.Break()
		printStory(out, story)
	}
	for _, a := range person.Void {
		out.Break()
		out.Line("Application %s (applicant #%d) came in a file that was retracted or never finished.", a.ID, a.Applicant)
		out.Aside("Inputs", attributeGrid(a.Attributes))
	}
}
