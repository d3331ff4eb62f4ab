package pmml

import (
	"cmp"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// maxEvaluations bounds the time that a file can take: a second or so.
const maxEvaluations = 100_000_000

// unmatched stands for an attribute's position where none matches.
const unmatched = -1

// attribute is one line of a characteristic.
type attribute struct {
	matches predicate
	points  float64
	reason  string
	unseen  bool
}

// binner turns a characteristic into bins. Predicates may nest and overlap, and the
// first that is true wins. So the binner does not translate them: it tries one value
// from each stretch between the constants that they mention.
type binner struct {
	*field
	attributes []attribute
	bins       []scorecard.Bin
	unforeseen []string // the labels of the bins that no attribute matches
	// assumed is a warning about a gap that was closed.
	assumed string
}

// readCharacteristic reads the bins of a field, which data declares. The formula is empty unless the field is derived.
func (r *reader) readCharacteristic(characteristic, data *element, formula string) error {
	name := data.get("name")
	f, err := r.readField(data, characteristic)
	if err != nil {
		return err
	}
	b := &binner{field: f}
	for _, e := range characteristic.except() {
		a, err := r.readAttribute(e, f)
		if err != nil {
			return err
		}
		b.attributes = append(b.attributes, a)
	}
	r.evaluations += (2*len(f.constants) + 2) * (f.predicates + 3*len(f.intervals))
	if r.evaluations > maxEvaluations {
		return characteristic.errorf("the file has far more predicates than any scorecard needs; is it the right one?")
	}

	feature := scorecard.Feature{Name: name, Type: scorecard.Categorical, Formula: formula}
	if f.numeric {
		feature.Type, err = scorecard.Numeric, b.addRanges()
	} else {
		b.addCategories()
	}
	if err != nil {
		return characteristic.errorf("feature %q: %w", name, err)
	}
	b.add(scorecard.Bin{Kind: scorecard.MissingBin}, b.match(scorecard.Value{}))
	if b.assumed != "" {
		r.warn("feature %q: %s", name, b.assumed)
	}
	if len(b.unforeseen) > 0 {
		r.warn("feature %q: no Attribute takes %s, so those values earn its lowest points and are flagged", name, strings.Join(b.unforeseen, " or "))
	}
	feature.Bins = b.bins
	if reason := characteristic.get("reasonCode"); reason != name {
		feature.Reason = reason
	}
	return r.addFeature(feature, characteristic)
}

// addFeature gives the feature its characteristic's baseline, or else the model's.
func (r *reader) addFeature(feature scorecard.Feature, characteristic *element) error {
	baseline, err := characteristic.number("baselineScore")
	if baseline == nil && err == nil {
		baseline, err = r.model.number("baselineScore")
	}
	if baseline == nil {
		r.HasAverages = false
	} else {
		feature.Average = r.saferHigher(*baseline)
	}
	r.Definition.Features = append(r.Definition.Features, feature)
	return err
}

func (r *reader) readAttribute(e *element, f *field) (attribute, error) {
	points, err := e.number("partialScore")
	predicates := e.except()
	switch {
	case err != nil:
		return attribute{}, err
	case e.name != "Attribute" || points == nil || len(predicates) != 1:
		return attribute{}, e.errorf("a Characteristic holds only Attributes, each with a partialScore and one predicate")
	}
	matches, err := f.compile(predicates[0])
	unseen := slices.ContainsFunc(ownExtensions(e), func(x *element) bool { return x.get("name") == "unseen" })
	return attribute{matches, r.saferHigher(*points), e.get("reasonCode"), unseen}, err
}

// match returns the position of the attribute that scores a value, or unmatched.
func (b *binner) match(v scorecard.Value) int {
	v, valid := b.prepare(v)
	if !valid {
		return unmatched
	}
	return slices.IndexFunc(b.attributes, func(a attribute) bool { return a.matches(v) == yes })
}

// add appends a bin with an attribute's points. Where a PMML engine would give no
// score, the bin has the lowest points and is flagged.
func (b *binner) add(bin scorecard.Bin, matched int) {
	if matched == unmatched {
		bin.Points = slices.MinFunc(b.attributes, func(x, y attribute) int { return cmp.Compare(x.points, y.points) }).points
		bin.Unseen = true
		b.unforeseen = append(b.unforeseen, bin.Label())
	} else {
		a := b.attributes[matched]
		bin.Points, bin.Reason, bin.Unseen = a.points, a.reason, a.unseen
	}
	b.bins = append(b.bins, bin)
}

func (b *binner) addCategories() {
	groups := map[int][]string{}
	for _, category := range b.constants {
		matched := b.match(category)
		if tabular.IsMissing(category.String()) && matched == b.match(scorecard.Value{}) {
			continue // it is read as missing, and earns the same
		}
		groups[matched] = append(groups[matched], category.String())
	}
	for matched := unmatched; matched < len(b.attributes); matched++ {
		if categories := groups[matched]; categories != nil {
			b.add(scorecard.Bin{Kind: scorecard.CategoryBin, Categories: categories}, matched)
		}
	}
	const unmentioned = "\x00" // XML cannot hold it
	b.add(scorecard.Bin{Kind: scorecard.OtherBin}, b.match(scorecard.Category(unmentioned)))
}

func (b *binner) addRanges() error {
	edges := make([]float64, len(b.constants))
	for i, constant := range b.constants {
		edges[i], _ = constant.Float()
	}
	slices.Sort(edges)
	stretches, err := b.matchStretches(edges)
	if err != nil {
		return err
	}
	open := scorecard.Bin{Kind: scorecard.RangeBin}
	for i, edge := range edges {
		below, at, above := stretches[i], b.match(scorecard.Number(edge)), stretches[i+1]
		if at != below && at != above {
			b.add(scorecard.Bin{Kind: scorecard.SpecialBin, Code: &edge}, at)
		}
		if below != above {
			open.To, open.IncludesTo = &edge, at == below
			b.add(open, below)
			open = scorecard.Bin{Kind: scorecard.RangeBin, From: &edge, ExcludesFrom: at == below}
		}
	}
	b.add(open, stretches[len(edges)])
	return nil
}
