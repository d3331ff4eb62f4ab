// Package option lets a command's options be declared once, as the fields of the struct that the Go API takes.
// The command line makes flags of them, the server makes query parameters, and a layout stores them.
//
// A field is an option if it has a help tag, in which the first word in capitals names the value:
//
//	DaysPastDue string `help:"the COLUMN of days late"`
//
// That is the option days-past-due. A field may be a string, a bool, an int above 0, a [time.Time] that is the last
// day of a period, or a list of strings or numbers. A list X may have a map XByColumn beside it, which takes the
// values written COLUMN=VALUE. Two more tags are understood:
//
//	layout:"no"   the option holds for one run, so no layout keeps it; on an embedded struct, that goes for all its fields
//	split:"no"    each use of the option adds one item to its list, commas and all
package option

import (
	"errors"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/scorebook/scorebook/internal/tabular"
)

// Option is one field of a struct, and changes that struct when it is set.
type Option struct {
	// Name is the flag without its dashes.
	Name string
	Help string
	// InLayout says that the option tells how to read a file, and so holds from one month to the next.
	InLayout bool

	field    reflect.Value
	byColumn reflect.Value // the zero Value unless the list has a map beside it
	split    bool
}

// Of returns the options of the structs that it is given pointers to, in order.
func Of(pointers ...any) (options []Option) {
	for _, pointer := range pointers {
		options = append(options, optionsOf(reflect.ValueOf(pointer).Elem(), true)...)
	}
	return options
}

func optionsOf(owner reflect.Value, inLayout bool) (options []Option) {
	for i := range owner.NumField() {
		field := owner.Type().Field(i)
		lasts := inLayout && field.Tag.Get("layout") != "no"
		if field.Anonymous {
			options = append(options, optionsOf(owner.Field(i), lasts)...)
		}
		if help := field.Tag.Get("help"); help != "" {
			options = append(options, Option{
				Name: nameOf(field.Name), Help: help, InLayout: lasts,
				field: owner.Field(i), byColumn: owner.FieldByName(field.Name + "ByColumn"), split: field.Tag.Get("split") != "no",
			})
		}
	}
	return options
}

var wordBreak = regexp.MustCompile(`([a-z])([A-Z])`)

func nameOf(field string) string { return strings.ToLower(wordBreak.ReplaceAllString(field, "$1-$2")) }

// Switch returns the field of an option that takes no value, and nil for any other.
func (o Option) Switch() *bool {
	on, _ := o.field.Addr().Interface().(*bool)
	return on
}

// IsList reports whether the option may be given more than once.
func (o Option) IsList() bool { return o.field.Kind() == reflect.Slice }

// Set takes a value as a user types it. A list gains it, and any other option loses the one that it had.
func (o Option) Set(text string) (err error) {
	switch field := o.field.Addr().Interface().(type) {
	case *string:
		*field = text
	case *bool:
		if *field, err = strconv.ParseBool(text); err != nil {
			return errors.New("give true or false")
		}
	case *int:
		*field, err = ParseWhole(text, 1)
	case *time.Time:
		*field, err = tabular.ParseLastDay(text)
	case *[]string:
		return addItems(o, field, text, func(item string) (string, error) { return item, nil })
	case *[]float64:
		return addItems(o, field, text, ParseNumber)
	default:
		return errors.New("this kind of option cannot be set from text")
	}
	return err
}

// Values returns the texts with which [Option.Set] would give the option its present value. It has none at its zero value.
func (o Option) Values() []string {
	switch field := o.field.Interface().(type) {
	case []string:
		return listValues(o, field, func(item string) string { return item })
	case []float64:
		return listValues(o, field, func(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) })
	}
	if o.field.IsZero() {
		return nil
	}
	switch field := o.field.Interface().(type) {
	case bool:
		return []string{"true"}
	case int:
		return []string{strconv.Itoa(field)}
	case time.Time:
		return []string{field.Format(time.RFC3339Nano)}
	}
	return []string{o.field.String()}
}
