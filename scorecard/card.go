// Package scorecard holds the immutable card: its bins and points, how it scores
// and explains an application, and the forms in which it is exported.
//
// A higher score is safer. The score is exactly the sum of the card's base
// points and each feature's points, and the probability of bad depends on the
// score alone.
package scorecard

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
)

// format numbers the card's JSON. Digests are taken over that JSON, so a field
// may be added to a format only if it is omitted when empty.
const format = 1

// Definition is a card as plain data.
type Definition struct {
	Scaling  Scaling   `json:"scaling"`
	Link     Link      `json:"link"`
	Base     float64   `json:"base_points"`
	Features []Feature `json:"features"`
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
	// Reason is the wording given when this feature lowers a score; empty means Name.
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
	offset, factor float64
	decimal        bool // every score is a multiple of 1/decimalScale
	encoded        []byte
}

// term is a Feature made ready for scoring.
type term struct {
	*Feature
	lookup     *Lookup
	continuous bool
	partners   []int     // the position of each product's other feature
	binPoints  []float64 // by bin, packed for speed
	flags      []string  // by bin: what to flag when a value lands there
}

type document struct {
	Format int `json:"format"`
	Definition
}

// New validates a definition and returns its card, which shares no memory with it.
func New(def Definition) (*Card, error) {
	encoded, err := json.Marshal(document{format, def})
	if err != nil {
		return nil, fmt.Errorf("the card holds a number that is not finite: %w", err)
	}
	return Parse(encoded)
}

// Parse reads a card from the JSON that [Card.MarshalJSON] writes.
func Parse(data []byte) (*Card, error) {
	var doc document
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(&doc)
	if doc.Format > format {
		return nil, fmt.Errorf("the card has format %d and this build reads up to %d; upgrade Scorebook", doc.Format, format)
	}
	if err != nil {
		return nil, fmt.Errorf("not a card's JSON: %w", err)
	}
	if doc.Format != format {
		return nil, errors.New(`not a card's JSON: it has no "format"`)
	}
	if len(bytes.TrimSpace(data[decoder.InputOffset():])) > 0 {
		return nil, errors.New("not a card's JSON: more text follows the card")
	}
	doc.canonicalise()
	card := &Card{def: doc.Definition}
	if err := card.compile(); err != nil {
		return nil, err
	}
	card.encoded, err = json.Marshal(doc)
	return card, err
}

// canonicalise removes differences that no export could show, so that they do
// not change the digest.
func (d *Definition) canonicalise() {
	d.Base, d.Scaling.Score = unsigned(d.Base), unsigned(d.Scaling.Score)
	for i := range d.Features {
		f := &d.Features[i]
		f.Average, f.Center, f.Slope = unsigned(f.Average), unsigned(f.Center), unsigned(f.Slope)
		for j, bin := range f.Bins {
			f.Bins[j] = bin.canonical()
		}
		for j, product := range f.Products {
			f.Products[j].Points = unsigned(product.Points)
		}
	}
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
	for i := range c.def.Features {
		if err := c.compileFeature(i); err != nil {
			return fmt.Errorf("feature %q: %w", c.def.Features[i].Name, err)
		}
	}
	return nil
}

func (c *Card) compileFeature(position int) error {
	f := &c.def.Features[position]
	if Fold(f.Name) == "" || c.position(f.Name) != position {
		return errors.New("each feature needs a name of its own")
	}
	lookup, err := NewLookup(f.Type, f.Bins)
	if err != nil {
		return err
	}
	t := term{Feature: f, lookup: lookup, continuous: f.Slope != 0 || len(f.Products) > 0}
	if t.continuous && f.Type != Numeric {
		return errors.New("only a numeric feature can have a slope or products")
	}
	for _, product := range f.Products {
		partner := c.position(product.With)
		if partner < 0 || c.def.Features[partner].Type != Numeric {
			return fmt.Errorf("product with %q, which is not a numeric feature of the card", product.With)
		}
		t.partners = append(t.partners, partner)
	}
	for _, bin := range f.Bins {
		t.binPoints, t.flags = append(t.binPoints, bin.Points), append(t.flags, flagFor(f.Name, bin))
		c.decimal = c.decimal && !t.continuous && isDecimal(bin.Points)
	}
	c.terms = append(c.terms, t)
	return nil
}

func (c *Card) position(name string) int {
	return slices.IndexFunc(c.def.Features, func(f Feature) bool { return Fold(f.Name) == Fold(name) })
}

// flagFor never quotes the value: flags outlive the erasure of an applicant.
func flagFor(feature string, bin Bin) string {
	switch {
	case bin.Kind == OtherBin:
		return feature + ": category unseen or rare in training"
	case !bin.Unseen:
		return ""
	case bin.Kind == MissingBin:
		return feature + ": missing, unseen in training"
	default:
		return feature + ": value unseen in training"
	}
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

// MarshalJSON returns the card's canonical, self-contained JSON.
func (c *Card) MarshalJSON() ([]byte, error) { return slices.Clone(c.encoded), nil }

// Digest returns the SHA-256 of the card's canonical JSON, in hexadecimal.
func (c *Card) Digest() string {
	sum := sha256.Sum256(c.encoded)
	return hex.EncodeToString(sum[:])
}
