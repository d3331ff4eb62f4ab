package record

import (
	"strings"

	"github.com/scorebook/scorebook/internal/store"
)

// A layout is a setting named layout:COMMAND:NAME.
const layoutSetting = "layout:"

// LayoutOptions holds the values of each option, by its flag's name, as they are typed.
// Flags keep their meaning from release to release, so this form does too.
type LayoutOptions map[string][]string

// Layout is a saved way to read one command's files.
type Layout struct {
	Command, Name string
	Options       LayoutOptions
	Event         Event
}

// AppendLayout saves a layout, in place of any of that command and name.
func (w *Writer) AppendLayout(command, name string, options LayoutOptions) error {
	value, err := Encode(options)
	if err != nil {
		return err
	}
	w.AppendSetting(layoutSetting+command+":"+name, string(value))
	return nil
}

// Layouts returns those that stand, in the order in which they were first saved.
func (r *Reader) Layouts() ([]Layout, error) {
	rows, err := settings.SelectStamped(r.sql, "WHERE t.portfolio = ? AND t.name LIKE ? ORDER BY t.seq",
		r.Portfolio.Number, layoutSetting+"%")
	if err != nil {
		return nil, err
	}
	var layouts []Layout
	positions := map[string]int{}
	for _, row := range rows {
		layout, err := layoutOf(row)
		if err != nil {
			return nil, err
		}
		if position, replaces := positions[row.Row.Name]; replaces {
			layouts[position] = layout
			continue
		}
		positions[row.Row.Name] = len(layouts)
		layouts = append(layouts, layout)
	}
	return layouts, nil
}

func layoutOf(row store.Stamped[Setting]) (Layout, error) {
	command, name, _ := strings.Cut(strings.TrimPrefix(row.Row.Name, layoutSetting), ":")
	options, err := JSON[LayoutOptions](row.Row.Value).Decode("layout")
	return Layout{Command: command, Name: name, Options: options, Event: row.Event}, err
}
