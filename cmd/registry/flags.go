package main

import (
	"encoding/csv"
	"errors"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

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

// parseNumber also takes a percentage, such as 5%.
func parseNumber(text string) (float64, error) {
	digits, percent := strings.CutSuffix(strings.TrimSpace(text), "%")
	if percent {
		digits += "e-2"
	}
	x, err := strconv.ParseFloat(digits, 64)
	if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
		return 0, errors.New("not a number; write one such as 0.25")
	}
	return x, nil
}

func numberFlag(into *float64, name, usage string) cli.Flag {
	return parsedFlag(into, name, usage, parseNumber)
}

// positiveFlag serves an option whose zero means its default, so that a zero typed
// on purpose is refused rather than replaced.
func positiveFlag(into *float64, name, usage string) cli.Flag {
	return parsedFlag(into, name, usage, func(text string) (float64, error) {
		x, err := parseNumber(text)
		if err == nil && x <= 0 {
			err = errors.New("it must be above 0")
		}
		return x, err
	})
}

func wholeFlag(into *int, least int, name, usage string) cli.Flag {
	return parsedFlag(into, name, usage, func(text string) (int, error) {
		n, err := strconv.Atoi(text)
		if err != nil || n < least {
			return 0, errors.New("give a whole number from " + strconv.Itoa(least) + " up")
		}
		return n, nil
	})
}

// splitList reads a list as a line of CSV, so that quotes can protect a comma.
func splitList(text string) ([]string, error) {
	reader := csv.NewReader(strings.NewReader(text))
	reader.LazyQuotes, reader.TrimLeadingSpace = true, true
	items, err := reader.Read()
	if err != nil {
		return nil, errors.New("give one or more values, separated by commas")
	}
	for i := range items {
		items[i] = strings.TrimSpace(items[i])
		if items[i] == "" {
			return nil, errors.New("a value in the list is blank; remove the extra comma")
		}
	}
	return items, nil
}

// parsedListFlag may be repeated, and each value may be a list.
func parsedListFlag[T any](into *[]T, name, usage string, parse func(string) (T, error)) cli.Flag {
	return valueFlag(name, usage, func(text string) error {
		items, err := splitList(text)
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
	return parsedListFlag(into, name, usage, parseNumber)
}

// columnListFlag takes a list whose values hold for every column, until one is written
// COLUMN=VALUE. That one and those after it hold for that column alone.
func columnListFlag[T any](all *[]T, byColumn *map[string][]T, name, usage string, parse func(string) (T, error)) cli.Flag {
	return valueFlag(name, usage, func(text string) error {
		items, err := splitList(text)
		if err != nil {
			return err
		}
		column := ""
		for _, item := range items {
			if at := strings.LastIndexByte(item, '='); at > 0 && at < len(item)-1 {
				column, item = strings.TrimSpace(item[:at]), item[at+1:]
			}
			value, err := parse(item)
			if err != nil {
				return err
			}
			if column == "" {
				*all = append(*all, value)
				continue
			}
			if *byColumn == nil {
				*byColumn = map[string][]T{}
			}
			(*byColumn)[column] = append((*byColumn)[column], value)
		}
		return nil
	})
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

func fileFlags(f *registry.File) []cli.Flag {
	return inCategory("Reading the file (detected unless given)",
		textFlag(&f.Charset, "charset", "its `CHARSET`: utf-8, utf-16, windows-1252, gbk, ..."),
		textFlag(&f.Delimiter, "delimiter", "the `CHARACTER` between cells, or comma, semicolon, tab, bar or space"),
		textFlag(&f.Decimal, "decimal", "the decimal `MARK`: point or comma"),
		textFlag(&f.DateOrder, "date-order", "the `ORDER` in 03/04/2025: dmy or mdy"),
		textFlag(&f.Sheet, "sheet", "a workbook's `SHEET`, by name or number"),
		switchFlag(&f.NoHeader, "no-header", "there is no header: the columns are c1, c2, ..."),
	)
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
