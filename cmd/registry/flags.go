package main

import (
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/internal/option"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

// setter is a flag's value, which stores what it is given.
type setter func(string) error

func (s setter) Set(text string) error { return s(text) }
func (s setter) String() string        { return "" }

// valueFlag returns a flag that hands its value to set. In the usage, a word in
// backquotes names the value in the help. The usage must state any default itself.
func valueFlag(name, usage string, set func(string) error) cli.Flag {
	return &cli.GenericFlag{Name: name, Usage: usage, Value: setter(set)}
}

// parsedFlag returns a flag that stores what parse makes of its value.
func parsedFlag[T any](into *T, name, usage string, parse func(string) (T, error)) cli.Flag {
	return valueFlag(name, usage, func(text string) (err error) {
		*into, err = parse(text)
		return err
	})
}

func switchFlag(into *bool, name, usage string) cli.Flag {
	return &cli.BoolFlag{Name: name, Usage: usage, Destination: into, DisableDefaultText: true}
}

func textFlag[T ~string](into *T, name, usage string) cli.Flag {
	return parsedFlag(into, name, usage, func(text string) (T, error) { return T(text), nil })
}

// choiceFlag takes one of two words, and stores whether it was the first.
func choiceFlag(into *bool, name, usage, yes, no string) cli.Flag {
	return parsedFlag(into, name, usage, func(text string) (bool, error) {
		if text != yes && text != no {
			return false, errors.New("give " + yes + " or " + no)
		}
		return text == yes, nil
	})
}

func numberFlag(into *float64, name, usage string) cli.Flag {
	return parsedFlag(into, name, usage, option.ParseNumber)
}

// positiveFlag serves an option whose zero means its default, so that a zero typed
// on purpose is refused rather than replaced.
func positiveFlag(into *float64, name, usage string) cli.Flag {
	return parsedFlag(into, name, usage, func(text string) (float64, error) {
		x, err := option.ParseNumber(text)
		if err == nil && x <= 0 {
			err = errors.New("it must be above 0")
		}
		return x, err
	})
}

func wholeFlag(into *int, least int, name, usage string) cli.Flag {
	return parsedFlag(into, name, usage, func(text string) (int, error) { return option.ParseWhole(text, least) })
}

// parsedListFlag may be repeated, and each value may be a list.
func parsedListFlag[T any](into *[]T, name, usage string, parse func(string) (T, error)) cli.Flag {
	return valueFlag(name, usage, func(text string) error {
		items, err := option.SplitList(text)
		if err != nil {
			return err
		}
		for _, item := range items {
			value, err := parse(item)
			if err != nil {
				return err
			}
			*into = append(*into, value)
		}
		return nil
	})
}

func listFlag[T ~string](into *[]T, name, usage string) cli.Flag {
	return parsedListFlag(into, name, usage, func(item string) (T, error) { return T(item), nil })
}

func numbersFlag(into *[]float64, name, usage string) cli.Flag {
	return parsedListFlag(into, name, usage, option.ParseNumber)
}

func repeatedFlag(into *[]string, name, usage string) cli.Flag {
	return valueFlag(name, usage, func(text string) error {
		*into = append(*into, text)
		return nil
	})
}

// dateFlag takes a moment or a lower bound: a month, quarter or year means its first day.
func dateFlag(into *time.Time, name, usage string) cli.Flag {
	return parsedFlag(into, name, usage, tabular.ParseDate)
}

// lastDayFlag takes an upper bound: a month, quarter or year means its last day.
func lastDayFlag(into *time.Time, name, usage string) cli.Flag {
	return parsedFlag(into, name, usage, tabular.ParseLastDay)
}

func seedFlag(into *uint64, usage string) cli.Flag {
	return parsedFlag(into, "seed", usage, func(text string) (uint64, error) {
		seed, err := strconv.ParseUint(text, 10, 64)
		if err != nil {
			return 0, errors.New("give a whole number from 0 up")
		}
		return seed, nil
	})
}

func periodFlags(p *registry.Period, of string) []cli.Flag {
	return []cli.Flag{
		dateFlag(&p.From, "from", "only "+of+" from this `DATE` on"),
		lastDayFlag(&p.To, "to", "only "+of+" up to and including this `DATE`"),
	}
}

func scalingFlags(s *scorecard.Scaling) []cli.Flag {
	*s = scorecard.DefaultScaling()
	return []cli.Flag{
		positiveFlag(&s.Score, "base-score", "the `POINTS` at the base odds (default 600)"),
		positiveFlag(&s.Odds, "base-odds", "the base `ODDS` of good to bad (default 50)"),
		positiveFlag(&s.PDO, "pdo", "the `POINTS` that double the odds (default 20)"),
	}
}

// valueName matches the word in an option's help that names its value.
var valueName = regexp.MustCompile(`\b[A-Z]{4,}\b`)

// optionFlags returns a flag for each option.
func optionFlags(options []option.Option) (flags []cli.Flag) {
	for _, o := range options {
		if on := o.Switch(); on != nil {
			flags = append(flags, switchFlag(on, o.Name, o.Help))
			continue
		}
		name := valueName.FindString(o.Help)
		flags = append(flags, valueFlag(o.Name, strings.Replace(o.Help, name, "`"+name+"`", 1), o.Set))
	}
	return flags
}

const readingTheFile = "Reading the file (detected unless given)"

// fileCommandFlags returns all the flags of a command that records a file: those of its options, which are
// a pointer to one of registry's structs, and then those of the file.
func fileCommandFlags(options any, f *registry.File) []cli.Flag {
	return append(optionFlags(option.Of(options)), inCategory(readingTheFile, optionFlags(option.Of(f))...)...)
}

// fileFlags serves the other commands that read a file. They take no layout, and read no dates from it.
func fileFlags(f *registry.File) []cli.Flag {
	options := slices.DeleteFunc(option.Of(f), func(o option.Option) bool { return !o.InLayout || o.Name == "date-format" })
	return inCategory(readingTheFile, optionFlags(options)...)
}

func hidden(flag cli.Flag) cli.Flag {
	flag.(*cli.GenericFlag).Hidden = true
	return flag
}

// inCategory puts flags under a heading of the help.
func inCategory(heading string, flags ...cli.Flag) []cli.Flag {
	for _, flag := range flags {
		switch f := flag.(type) {
		case *cli.GenericFlag:
			f.Category = heading
		case *cli.BoolFlag:
			f.Category = heading
		case *cli.StringFlag:
			f.Category = heading
		}
	}
	return flags
}
