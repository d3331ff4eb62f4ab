package registry

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/option"
	"github.com/scorebook/scorebook/internal/record"
)

// Layout is a saved set of the options that say how to read a file. See [File].Layout.
type Layout struct {
	Name string `json:"name"`
	// Command is import, decide or outcomes. Each has layouts of its own.
	Command string `json:"command"`
	// Flags spells the options as the command line does.
	Flags string `json:"flags"`
	Stamp
}

// The commands that take a layout.
const (
	commandImport   = "import"
	commandDecide   = "decide"
	commandOutcomes = "outcomes"
)

var (
	layoutField     = fault.Named("layout", "File.Layout")
	saveLayoutField = fault.Named("save-layout", "File.SaveLayout")
)

// Layouts returns the portfolio's layouts, in the order in which they were first saved.
func (p *Portfolio) Layouts(ctx context.Context) ([]Layout, error) {
	stored, err := view(ctx, p, func(r readTx) ([]record.Layout, error) { return r.Layouts() })
	return orEmpty(mapSlice(stored, func(l record.Layout) Layout {
		return Layout{Name: l.Name, Command: l.Command, Flags: spellLayout(l.Command, l.Options), Stamp: stampOf(l.Event)}
	})), err
}

// spellLayout writes a layout's options in the order of its command's help.
func spellLayout(command string, stored record.LayoutOptions) string {
	declared := map[string][]option.Option{
		commandImport:   option.Of(new(ImportOptions), new(File)),
		commandDecide:   option.Of(new(DecideOptions), new(File)),
		commandOutcomes: option.Of(new(OutcomeOptions), new(File)),
	}
	var flags []string
	for _, o := range declared[command] {
		if values := stored[o.Name]; len(values) > 0 {
			flags = append(flags, o.Flags(values))
		}
	}
	return strings.Join(flags, " ")
}

// fileCommand is one run of a command that takes a layout.
type fileCommand struct {
	name string
	file *File
	// options are those of the file and of the command, bound to the values that the run will read.
	options []option.Option
	dryRun  bool
}

// withLayout fills in the options that the file's layout holds, and calls run. Only if that succeeds does it save the
// options as asked, since they have then been shown to read a file. It returns run's warnings after its own.
func (p *Portfolio) withLayout(ctx context.Context, by By, c fileCommand, run func() ([]string, error)) ([]string, error) {
	use, saveAs := c.file.Layout, c.file.SaveLayout
	c.file.Layout = ""
	c.file.SaveLayout = ""
	c.options = slices.DeleteFunc(c.options, func(o option.Option) bool { return !o.InLayout })
	warnings, err := p.applyLayout(ctx, c, use)
	if err != nil {
		return nil, err
	}
	values := record.LayoutOptions{}
	if saveAs != "" {
		if values, err = c.layoutToSave(saveAs); err != nil {
			return nil, err
		}
	}
	ofRun, err := run()
	warnings = append(warnings, ofRun...)
	switch {
	case err != nil || saveAs == "":
		return orEmpty(warnings), err
	case c.dryRun:
		return append(warnings, fmt.Sprintf("a dry run writes nothing, so layout %s was not saved", saveAs)), nil
	}
	// The file is on record, so the caller's leaving must not lose the layout.
	replaced, err := p.saveLayout(context.WithoutCancel(ctx), by, record.Layout{Command: c.name, Name: saveAs, Options: values})
	if err != nil {
		//nolint:errorlint // The cause must not make this look like a request that changed nothing.
		return nil, fmt.Errorf("the file is on record, and layout %s is not; sending the file again saves it: %v", saveAs, err)
	}
	if replaced != nil {
		warnings = append(warnings, fmt.Sprintf("replaced layout %s, which was: %s", saveAs, spellLayout(c.name, replaced)))
	}
	return orEmpty(warnings), nil
}

// applyLayout sets the options that were not given. One that was given stands, with a warning if it differs.
func (p *Portfolio) applyLayout(ctx context.Context, c fileCommand, name string) (warnings []string, err error) {
	if name == "" {
		return nil, nil
	}
	layout, err := view(ctx, p, func(r readTx) (record.Layout, error) { return r.layout(c.name, name) })
	if err != nil {
		return nil, err
	}
	unknown := maps.Clone(layout.Options)
	var setAside []string
	for _, o := range c.options {
		stored, given := layout.Options[o.Name], o.Values()
		delete(unknown, o.Name)
		if len(given) > 0 {
			if len(stored) > 0 && !slices.Equal(given, stored) {
				setAside = append(setAside, o.Flags(stored))
			}
			continue
		}
		for _, value := range stored {
			if err := o.Set(value); err != nil {
				return nil, fault.Conflict("layout %s holds a value of %s that cannot be read (%w); save it again", name, o.Name, err)
			}
		}
	}
	if len(unknown) > 0 {
		return nil, fault.Conflict("layout %s holds the options %q, which a newer Scorebook saved; upgrade this one",
			name, slices.Sorted(maps.Keys(unknown)))
	}
	if len(setAside) > 0 {
		warnings = append(warnings, fmt.Sprintf("what was given takes the place of layout %s's %s", name, strings.Join(setAside, " ")))
	}
	return warnings, nil
}

func (r readTx) layout(command, name string) (record.Layout, error) {
	layouts, err := r.Layouts()
	if err != nil {
		return record.Layout{}, err
	}
	var others []string
	for _, layout := range layouts {
		if layout.Command == command && layout.Name == name {
			return layout, nil
		}
		others = append(others, layout.Name+" for "+layout.Command)
	}
	if len(others) == 0 {
		return record.Layout{}, fault.NotFound("%s: the portfolio has no layouts; give the options in full once, with %s %.80q",
			layoutField, saveLayoutField, name)
	}
	return record.Layout{}, fault.NotFound("%s: no layout for %s is named %.80q; the portfolio has %s",
		layoutField, command, name, strings.Join(others, ", "))
}

// layoutToSave checks all that could stop a layout from being saved, before the file is read.
func (c fileCommand) layoutToSave(name string) (record.LayoutOptions, error) {
	if err := checkName("a layout", name); err != nil {
		return nil, err
	}
	values := record.LayoutOptions{}
	for _, o := range c.options {
		if given := o.Values(); len(given) > 0 {
			values[o.Name] = given
		}
		const mostBytes = 16 * maxText // enough to drop a few thousand columns
		if err := checkText("the layout's "+o.Name, strings.Join(values[o.Name], ","), mostBytes); err != nil {
			return nil, err
		}
	}
	return values, nil
}

// saveLayout returns the options that it replaced, or nil. The same options again add nothing.
func (p *Portfolio) saveLayout(ctx context.Context, by By, layout record.Layout) (replaced record.LayoutOptions, err error) {
	err = p.write(ctx, by, func(w writeTx) error {
		layouts, err := w.Layouts()
		if err != nil {
			return err
		}
		for _, old := range layouts {
			if old.Command != layout.Command || old.Name != layout.Name {
				continue
			}
			if maps.EqualFunc(old.Options, layout.Options, slices.Equal) {
				return nil
			}
			replaced = old.Options
		}
		if err := w.tx.AppendLayout(layout.Command, layout.Name, layout.Options); err != nil {
			return err
		}
		summary := fmt.Sprintf("saved layout %s for %s: %s", layout.Name, layout.Command, spellLayout(layout.Command, layout.Options))
		return w.record(record.KindLayout, layout.Name, strings.TrimSuffix(summary, ": "))
	})
	return replaced, err
}
