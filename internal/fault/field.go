package fault

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// Field names a setting of a request. Pass it to [Invalid], [NotFound] or
// [Conflict] as the argument of a %s:
//
//	fault.Invalid("every write needs an actor; name one with %s", fault.Named("actor", "By.Actor"))
type Field struct {
	name   string
	goName string
}

// Named returns a field. The name is its flag without the dashes, such as
// "as-of", and goName is what a Go program sets, such as "Reporting.AsOf".
func Named(name, goName string) Field { return Field{name, goName} }

// String spells the field for a Go program. An error's own text uses this spelling.
func (f Field) String() string { return f.goName }

// Flag spells the field for the command line, as --as-of.
func (f Field) Flag() string { return "--" + f.name }

// JSON spells the field for the HTTP API, as `as_of`.
func (f Field) JSON() string { return "`" + strings.ReplaceAll(f.name, "-", "_") + "`" }

// Words spells the field for someone who reads a page, as “as of”.
func (f Field) Words() string { return "“" + strings.ReplaceAll(f.name, "-", " ") + "”" }

// flagOrQuotation matches a flag, or else a quotation or a whole command, which may hold what looks like one.
var flagOrQuotation = regexp.MustCompile("`registry [^`]*`|\"(?:[^\"\\\\]|\\\\.)*\"|`--[a-z][^`]*`|\\B--[a-z][a-z0-9]*(?:-[a-z0-9]+)*")

// Respell returns a warning with each flag in it written by spelling. Warnings are plain
// text, and some are stored, so they name a setting as the command line does. A command
// in backquotes and users' text in double quotes stay as they are.
func Respell(warning string, spelling func(Field) string) string {
	return flagOrQuotation.ReplaceAllStringFunc(warning, func(found string) string {
		if strings.HasPrefix(found, "`--") {
			return Respell(strings.Trim(found, "`"), spelling)
		}
		name, isFlag := strings.CutPrefix(found, "--")
		if !isFlag {
			return found
		}
		return spelling(Field{name: name})
	})
}

// Spell returns the message of err with each field written by spelling, which is
// [Field.Flag] or [Field.JSON]. It reaches every fault that err wraps or was
// formatted from. Users' own text is never rewritten.
func Spell(err error, spelling func(Field) string) string {
	if request, is := err.(*requestError); is { //nolint:errorlint // Wrappers are handled below, one layer at a time.
		return request.spell(spelling)
	}
	message := err.Error()
	for _, inner := range wrappedBy(err) {
		message = strings.Replace(message, inner.Error(), Spell(inner, spelling), 1)
	}
	return message
}

func (e *requestError) spell(spelling func(Field) string) string {
	args := slices.Clone(e.args)
	for i, arg := range args {
		switch arg := arg.(type) {
		case Field:
			args[i] = spelling(arg)
		case error:
			args[i] = errors.New(Spell(arg, spelling))
		}
	}
	return fmt.Errorf(e.format, args...).Error()
}

func wrappedBy(err error) []error {
	if joined, is := err.(interface{ Unwrap() []error }); is {
		return joined.Unwrap()
	}
	if inner := errors.Unwrap(err); inner != nil {
		return []error{inner}
	}
	return nil
}
