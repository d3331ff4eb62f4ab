package server

import (
	"bytes"
	"encoding/json"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

// date is a moment, day, month, quarter or year, written as on the command line.
type date struct {
	time   time.Time // its start
	period tabular.Period
}

func (d *date) UnmarshalText(data []byte) error {
	period, err := tabular.ParsePeriod(string(data))
	if err != nil {
		return err
	}
	if period.Start.IsZero() { // it would pass for a date left out
		return fault.Invalid("%q is no business date; give the real one, or leave it out", string(data))
	}
	*d = date{period.Start, period}
	return nil
}

// lastDay reads the date as an upper bound that goes by whole days.
func (d date) lastDay() time.Time { return d.period.LastDay() }

// end returns the moment, or the last one of the period.
func (d date) end() time.Time { return d.period.LastMoment() }

// Dates chooses a period. See [Occasion] for why it is exported.
type Dates struct {
	From date `json:"from,omitzero" query:"from" doc:"The first day, as 2025-03-01."`
	To   date `json:"to,omitzero" query:"to" doc:"The last day, which is included. A month, quarter or year means its last day."`
}

func (d Dates) period() registry.Period {
	return registry.Period{From: d.From.time, To: d.To.lastDay()}
}

// identifier is an application's id. One sent as a whole number keeps its exact digits.
type identifier string

func (id *identifier) UnmarshalJSON(data []byte) error {
	switch {
	case data[0] == '"':
		*id = identifier(unquote(data))
	case isWholeNumber(data):
		*id = identifier(data)
	case string(data) != "null":
		return fault.Invalid("the id %.40s is neither a string nor a whole number; send it as a string", data)
	}
	if strings.ContainsRune(string(*id), utf8.RuneError) {
		return fault.Invalid("the id %.80q has lost a character to a wrong encoding, and could be taken for another; send it as UTF-8", *id)
	}
	return nil
}

func isWholeNumber(data []byte) bool { return len(bytes.TrimLeft(data, "-0123456789")) == 0 }

// unquote reads a valid JSON string.
func unquote(data []byte) string {
	if bytes.IndexByte(data, '\\') < 0 {
		return string(data[1 : len(data)-1])
	}
	var text string
	_ = json.Unmarshal(data, &text) // valid, so it cannot fail
	return text
}

// attributes is an application's values by feature. It reads its own JSON, which
// encoding/json has already found valid, in order to refuse a repeated name and to
// name the attribute in an error.
type attributes map[string]scorecard.Value

const jsonSpace = " \t\r\n"

func (a *attributes) UnmarshalJSON(data []byte) error {
	if data[0] != '{' {
		return fault.Invalid("`attributes` must be an object, such as {\"income\": 2400, \"housing\": \"rent\"}")
	}
	*a = make(attributes, min(bytes.Count(data, []byte(":")), len(data)/12, 256))
	for rest := bytes.TrimLeft(data[1:], jsonSpace); rest[0] != '}'; rest = bytes.TrimLeft(rest, ","+jsonSpace) {
		length := stringLength(rest)
		name := unquote(rest[:length])
		if _, repeated := (*a)[name]; repeated {
			return fault.Invalid("the attribute %.80q is given twice; keep one", name)
		}
		rest = bytes.TrimLeft(rest[length:], ":"+jsonSpace)
		value, length, ok := firstValue(rest)
		if !ok {
			return fault.Invalid("the attribute %.80q must be a finite number, a string, true, false or null", name)
		}
		(*a)[name], rest = value, rest[length:]
	}
	return nil
}

// exactDigits is the length up to which a float64 holds every whole number.
const exactDigits = 15

// firstValue reads the value that starts the rest of a valid JSON object. A long
// whole number stays text, which the registry reads by its feature's type, so that
// as a category it is never rounded.
func firstValue(data []byte) (value scorecard.Value, length int, ok bool) {
	if data[0] == '"' {
		length = stringLength(data)
		return scorecard.Category(unquote(data[:length])), length, true
	}
	literal := data[:bytes.IndexAny(data, ",}"+jsonSpace)]
	switch {
	case data[0] == 'n':
		return scorecard.Value{}, len(literal), true
	case data[0] == 't' || data[0] == 'f' || len(literal) > exactDigits && isWholeNumber(literal):
		return scorecard.Category(string(literal)), len(literal), true
	}
	number, err := strconv.ParseFloat(string(literal), 64)
	return scorecard.Number(number), len(literal), err == nil
}

// policyEdit holds some of a policy's settings, and leaves the rest as they are.
type policyEdit struct{ settings []byte }

func (e *policyEdit) UnmarshalJSON(data []byte) error {
	if data[0] != '{' {
		return fault.Invalid("`policy` must be an object, such as {\"gain\": 1, \"loss\": 5}")
	}
	e.settings = bytes.Clone(data)
	return decodeStrictly(data, new(champion.Policy))
}

func (e *policyEdit) apply(policy *champion.Policy) {
	if e.settings != nil {
		_ = json.Unmarshal(e.settings, policy) // it has been decoded once
	}
}

// number is a query parameter that holds a finite number, or nil if it was left out.
type number struct{ value *float64 }

func (n *number) UnmarshalText(text []byte) error {
	if json.Unmarshal(text, &n.value) != nil {
		return fault.Invalid("%.40q is not a number; write one such as 0.25", text)
	}
	return nil
}

// Cutoff is a rule for approval in a query. See [Occasion] for why it is exported.
type Cutoff struct {
	MinScore     number `query:"min_score" doc:"Approve from this score up. Give at most one of the three rules."`
	MaxPBad      number `query:"max_p_bad" doc:"Approve up to this probability of bad."`
	ApprovalRate number `query:"approval_rate" doc:"Approve this share of the latest applicants."`
}

func (c Cutoff) rule() champion.Cutoff {
	return champion.Cutoff{MinScore: c.MinScore.value, MaxPBad: c.MaxPBad.value, ApprovalRate: valueOr(c.ApprovalRate.value, 0)}
}
