package fitting

import (
	"fmt"
	"slices"
	"strings"
)

// A warningKind is a class of warnings that come as one. The kinds are in order of gravity.
type warningKind uint8

const (
	warnUnfit warningKind = iota
	warnSuspect
	warnLeak
	warnProtected
	warnGrave
	warnWrongSign
	warnIgnored
	warnDropped
	warnEmptyBin
	warnCaution
	warnOddsRatio
	warnPureBin
	warnUnseen
	warnNote
	warnSkipped
)

// warningForms gives the sentence around the items of a kind. An item of any other kind is a sentence itself.
var warningForms = map[warningKind]string{
	warnUnfit:   "not fit to use: %s",
	warnSuspect: "%s; take a feature off the card if it is not known at application",
	warnLeak:    "%s",
	warnProtected: "%s, which lending law may protect; leave such a feature out with --exclude, " +
		"or bar it from every card with `registry portfolio set --protected`",
	warnWrongSign: "wrong sign on %s: riskier values earn more points beside the other features; " +
		"if that makes no business sense, give the feature a trend or `missing: lowest` in the spec, or --exclude it",
	warnIgnored:   "%s",
	warnDropped:   "%s",
	warnEmptyBin:  "%s; an empty range earns the points of its riskier neighbour, and an empty group the lowest",
	warnOddsRatio: "the known-to-inferred odds ratio is outside the customary 2 to 4: %s",
	warnPureBin:   "%s",
	warnUnseen:    "a category never seen will earn the points of the other bin in %s; set `unseen: lowest` in the spec to be careful",
	warnSkipped:   "skipped %s",
}

// A warning is one item of a kind.
type warning struct {
	kind warningKind
	item string
	// gist, if set, stands for the item where several strategies are told of together.
	gist string
	// strategy is set where the warning must say which card it is about.
	strategy string
}

type warnings []warning

func (w *warnings) warn(kind warningKind, format string, args ...any) {
	*w = append(*w, warning{kind: kind, item: fmt.Sprintf(format, args...)})
}

// about returns the warnings as those of one strategy among several.
func (w warnings) about(strategy string) warnings {
	named := slices.Clone(w)
	for i := range named {
		named[i].strategy = strategy
		if named[i].gist != "" {
			named[i].item = named[i].gist
		}
	}
	return named
}

// without returns the warnings that are not among the others.
func (w warnings) without(others warnings) warnings {
	return slices.DeleteFunc(slices.Clone(w), func(one warning) bool { return slices.Contains(others, one) })
}

// sentences returns the warnings as they are shown: each kind once, the gravest first.
func (w warnings) sentences() (sentences []string) {
	const mostItems = 8
	for kind := range warnSkipped + 1 {
		form, isList := warningForms[kind]
		items := w.items(kind, isList)
		switch {
		case len(items) == 0:
		case !isList:
			sentences = append(sentences, items...)
		default:
			if more := len(items) - mostItems; more > 1 {
				items = append(items[:mostItems], fmt.Sprintf("and %d more", more))
			}
			sentences = append(sentences, fmt.Sprintf(form, joinItems(items)))
		}
	}
	return sentences
}

// items returns each item of a kind once, with the strategies that it is about.
func (w warnings) items(kind warningKind, isList bool) (items []string) {
	strategiesOf := map[string][]string{}
	for _, one := range w {
		if one.kind != kind {
			continue
		}
		if !slices.Contains(items, one.item) {
			items = append(items, one.item)
		}
		if one.strategy != "" && !slices.Contains(strategiesOf[one.item], one.strategy) {
			strategiesOf[one.item] = append(strategiesOf[one.item], one.strategy)
		}
	}
	for i, item := range items {
		switch strategies := strings.Join(strategiesOf[item], ", "); {
		case strategies == "":
		case isList && kind != warnUnfit:
			items[i] = item + " (" + strategies + ")"
		default:
			items[i] = strategies + ": " + item
		}
	}
	return items
}

// joinItems parts names by commas, and longer items by semicolons.
func joinItems(items []string) string {
	if slices.ContainsFunc(items, func(item string) bool { return strings.Contains(item, " ") }) {
		return strings.Join(items, "; ")
	}
	return strings.Join(items, ", ")
}

// listNames lists the first few of many names.
func listNames(names []string) string {
	const shown = 12
	if len(names) > shown+1 {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:shown], ", "), len(names)-shown)
	}
	return strings.Join(names, ", ")
}
