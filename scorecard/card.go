// Package scorecard holds the immutable card: its bins and points, how it scores
// and explains an application, and the forms in which it is exported.
//
// A higher score is safer. The score is exactly the sum of the card's base
// points and each feature's points, and the probability of bad depends on the
// score alone.
//
// A program that embeds a card needs [Parse], [Number] and [Category], and the
// card's Inputs, Derive, CanScore, Score, PBad and Explain. One that builds a card fills a [Definition]
// and calls [New] or [NewExternal]. [Lookup], [Formula], [Fold], [Link.PBad], [Scaling.Line] and
// [Card.AppendPoints] serve Scorebook's own fitting, monitoring and exports.
package scorecard

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
)

// Definition is a card as plain data.
type Definition struct {
	Scaling  Scaling   `json:"scaling"`
	Link     Link      `json:"link"`
	Base     float64   `json:"base_points"`
	Features []Feature `json:"features"`
	// External is set if the card stands for a model that runs elsewhere.
	External *External `json:"external,omitempty"`
	// Authored says that the bins and averages are as the card's author stated them, and were not fitted. An
	// OtherBin is then an ordinary bin, and a feature below its Average is a reason even at its best points.
	Authored bool `json:"authored,omitempty"`
}

// Feature is one characteristic of a card. It earns its bin's points, plus
//
//	d * (Slope + sum over Products of Points * d')
//
// where d is its value less Center and d' the same for the product's other
// feature. A missing value or a special code has d = 0. Binned features have
// neither slope nor products.
type Feature struct {
	Name string `json:"name"`
	Type Type   `json:"type"`
	// Formula is set for a derived feature, such as "payment / income". Applications send
	// the attributes that it reads, and not the feature itself. See [Formula] and [Card.Derive].
	Formula string `json:"formula,omitempty"`
	// Reason is the wording given when this feature lowers a score, unless the bin
	// has its own. Empty means Name.
	Reason string `json:"reason,omitempty"`
	// Average is the feature's mean points in the development population.
	Average  float64   `json:"average_points"`
	Bins     []Bin     `json:"bins"`
	Center   float64   `json:"center,omitempty"`
	Slope    float64   `json:"slope,omitempty"`
	Products []Product `json:"products,omitempty"`
}

// Product is a second-order term between two numeric features, or of one with itself.
type Product struct {
	With   string  `json:"with"`
	Points float64 `json:"points"`
}

// Card is a validated scorecard. It never changes and is safe for concurrent use.
type Card struct {
	def            Definition
	terms          []term
	inputs         []Input
	derives        bool // some feature has a formula
	offset, factor float64
	decimal        bool // every score is a multiple of 1/decimalScale
	wordings       []wording
	encoded        []byte
}

// term is a Feature made ready for scoring.
type term struct {
	*Feature
	lookup     *Lookup
	continuous bool
	external   bool      // the value is an outside model's probability of bad
	partners   []int     // the position of each product's other feature
	binPoints  []float64 // by bin, packed for speed
	flags      []string  // by bin: what to flag when a value lands there
	reasons    []int     // by bin: the position of its wording in Card.wordings
	best       float64   // the most points that the feature can give
	formula    *Formula  // nil unless the feature is derived
	inputs     []int     // the positions in Card.inputs of what the feature reads
}

// New validates a definition and returns its card, which shares no memory with it.
func New(def Definition) (*Card, error) {
	encoded, err := json.Marshal(document{format, def})
	if err != nil {
		return nil, fmt.Errorf("the card holds a number that is not finite: %w", err)
	}
	return Parse(encoded)
}

func (c *Card) compile() error {
	if !slices.Contains([]Link{Logit, Probit, Linear}, c.def.Link) {
		return fmt.Errorf("link %q is not logit, probit or linear", c.def.Link)
	}
	if err := c.def.Scaling.Validate(); err != nil {
		return err
	}
	if len(c.def.Features) == 0 {
		return errors.New("the card has no features")
	}
	c.offset, c.factor = c.def.Scaling.Line(c.def.Link)
	c.decimal = isDecimal(c.def.Base)
	positions := make(map[string]int, len(c.def.Features))
	for i, f := range c.def.Features {
		if _, taken := positions[Fold(f.Name)]; taken {
			return fmt.Errorf("feature %q: %w", f.Name, errFeatureName)
		}
		positions[Fold(f.Name)] = i
	}
	for i := range c.def.Features {
		if err := c.compileFeature(&c.def.Features[i], positions); err != nil {
			return fmt.Errorf("feature %q: %w", c.def.Features[i].Name, err)
		}
	}
	if err := c.compileInputs(positions); err != nil {
		return err
	}
	c.compileReasons()
	if c.def.External != nil {
		return c.compileExternal()
	}
	return nil
}

var errFeatureName = errors.New("each feature needs a name of its own")

// compileFeature appends the feature's term. Positions gives each feature's
// position by its folded name.
func (c *Card) compileFeature(f *Feature, positions map[string]int) error {
	lookup, err := NewLookup(f.Type, f.Bins)
	if err != nil {
		return err
	}
	t := term{Feature: f, lookup: lookup, continuous: f.Slope != 0 || len(f.Products) > 0}
	if t.continuous && f.Type != Numeric {
		return errors.New("only a numeric feature can have a slope or products")
	}
	for _, product := range f.Products {
		partner, found := positions[Fold(product.With)]
		if !found || c.def.Features[partner].Type != Numeric {
			return fmt.Errorf("product with %q, which is not a numeric feature of the card", product.With)
		}
		t.partners = append(t.partners, partner)
	}
	for _, bin := range f.Bins {
		t.binPoints = append(t.binPoints, bin.Points)
		flag := ""
		if c.def.Flags(bin) {
			flag = flagFor(f.Name, bin)
		}
		t.flags = append(t.flags, flag)
		c.decimal = c.decimal && !t.continuous && isDecimal(bin.Points)
	}
	c.terms = append(c.terms, t)
	return nil
}

// decimalScale is the finest decimal unit of points whose sums are kept exact.
const decimalScale = 1e6

func roundDecimal(x float64) float64 { return math.Round(x*decimalScale) / decimalScale }
func isDecimal(x float64) bool       { return roundDecimal(x) == x }

// Definition returns a copy of the card's data.
func (c *Card) Definition() Definition {
	var doc document
	_ = json.Unmarshal(c.encoded, &doc) // encoded was marshalled from this same type
	return doc.Definition
}
