package option

import (
	"encoding/csv"
	"errors"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// ParseNumber reads a finite number, or a percentage such as 5%.
func ParseNumber(text string) (float64, error) {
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

// ParseWhole reads a whole number that is not below least.
func ParseWhole(text string, least int) (int, error) {
	n, err := strconv.Atoi(text)
	if err != nil || n < least {
		return 0, errors.New("give a whole number from " + strconv.Itoa(least) + " up")
	}
	return n, nil
}

// SplitList reads a list as a line of CSV, so that quotes can protect a comma.
func SplitList(text string) ([]string, error) {
	reader := csv.NewReader(strings.NewReader(text))
	reader.LazyQuotes = true
	reader.TrimLeadingSpace = true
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

func joinList(items []string) string {
	var line strings.Builder
	_ = csv.NewWriter(&line).WriteAll([][]string{items}) // a Builder never fails
	return strings.TrimSuffix(line.String(), "\n")
}

// addItems adds a list's items. Where the option goes by column, they hold for every column until
// one is written COLUMN=VALUE. That one and those after it hold for that column alone.
func addItems[T any](o Option, all *[]T, text string, parse func(string) (T, error)) (err error) {
	items := []string{text}
	if o.split {
		if items, err = SplitList(text); err != nil {
			return err
		}
	}
	column := ""
	for _, item := range items {
		if at := strings.LastIndexByte(item, '='); o.byColumn.IsValid() && at > 0 && at < len(item)-1 {
			column = strings.TrimSpace(item[:at])
			item = item[at+1:]
		}
		value, err := parse(item)
		if err != nil {
			return err
		}
		if column == "" {
			*all = append(*all, value)
			continue
		}
		byColumn := o.byColumn.Addr().Interface().(*map[string][]T)
		if len(*byColumn) == 0 { // an empty map may be the caller's own
			*byColumn = map[string][]T{}
		}
		(*byColumn)[column] = append((*byColumn)[column], value)
	}
	return nil
}

func listValues[T any](o Option, all []T, format func(T) string) (values []string) {
	add := func(prefix string, items []T) {
		var texts []string
		for _, item := range items {
			texts = append(texts, format(item))
		}
		switch {
		case len(texts) == 0:
		case o.split:
			texts[0] = prefix + texts[0]
			values = append(values, joinList(texts))
		default:
			values = append(values, texts...)
		}
	}
	add("", all)
	if o.byColumn.IsValid() {
		byColumn := o.byColumn.Interface().(map[string][]T)
		for _, column := range slices.Sorted(maps.Keys(byColumn)) {
			add(column+"=", byColumn[column])
		}
	}
	return values
}

var plainWord = regexp.MustCompile(`^[\pL\pN_./,=+-]+$`)

// Flags writes an option's values as a shell would take them.
func (o Option) Flags(values []string) string {
	if o.Switch() != nil {
		return "--" + o.Name
	}
	var flags []string
	for _, value := range values {
		if !plainWord.MatchString(value) {
			value = "'" + strings.ReplaceAll(value, "'", `'\''`) + "'"
		}
		separator := " "
		if strings.HasPrefix(value, "-") {
			separator = "="
		}
		flags = append(flags, "--"+o.Name+separator+value)
	}
	return strings.Join(flags, " ")
}
