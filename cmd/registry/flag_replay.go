package main

import "github.com/urfave/cli/v2"

// A flagReplay remembers which flags were given, and with what values. It serves
// a command that learns its defaults only after its flags are parsed: the command
// writes the defaults, then repeats the flags over them.
type flagReplay struct{ steps []func() }

// record makes the flags remember their values, and returns them.
func (r *flagReplay) record(flags ...cli.Flag) []cli.Flag {
	for _, flag := range flags {
		switch flag := flag.(type) {
		case *cli.GenericFlag:
			value := flag.Value
			flag.Value = setter(func(text string) error {
				// The repeat cannot fail, since a value that fails here ends the command.
				r.steps = append(r.steps, func() { _ = value.Set(text) })
				return value.Set(text)
			})
		case *cli.BoolFlag:
			flag.Action = func(_ *cli.Context, on bool) error {
				r.steps = append(r.steps, func() { *flag.Destination = on })
				return nil
			}
		}
	}
	return flags
}

// repeat stores the value of each flag that was given, again.
func (r *flagReplay) repeat() {
	for _, step := range r.steps {
		step()
	}
}
