package scorecard

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
)

// External describes a model that runs elsewhere, such as boosted trees, and whose
// probability of bad the caller sends with each application.
//
// Its card has one feature, that probability, with a slope that applies to the
// log-odds of good. So it has scores on the same scale as any other card.
type External struct {
	// Reasons names the attribute that holds the model's own reasons, if it has any.
	// They are separated by | or ;, the weightiest first. [Card.Reasons] takes that
	// attribute as a second value, after the probability.
	Reasons string `json:"reasons,omitempty"`
	// Digest is the SHA-256 of the model's file, in hexadecimal, if it is known.
	Digest string `json:"digest,omitempty"`
}

// probabilityClip keeps the scores of the probabilities 0 and 1 finite.
const probabilityClip = 1e-9

// NewExternal returns the card of an outside model whose probability of bad is the
// named attribute. A probability that is missing, or outside 0 to 1, gets the
// lowest score and a flag, and [Card.CanScore] is false for it.
func NewExternal(attribute string, model External, scaling Scaling) (*Card, error) {
	if err := scaling.Validate(); err != nil {
		return nil, err
	}
	offset, factor := scaling.Line(Logit)
	unusable := Bin{Kind: RangeBin, Unseen: true, Points: factor * logOddsOfGood(1), Reason: "The application could not be scored"}
	below, above, missing := unusable, unusable, unusable
	below.To = new(0.0)
	above.From, above.ExcludesFrom = new(1.0), true
	missing.Kind = MissingBin

	// These bins earn no points. They are the bands in which drift is watched.
	edges := []float64{0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 1}
	bins := []Bin{below}
	for i := 1; i < len(edges); i++ {
		bins = append(bins, Bin{Kind: RangeBin, From: &edges[i-1], To: &edges[i], IncludesTo: edges[i] == 1})
	}
	return New(Definition{Scaling: scaling, Link: Logit, Base: offset, External: &model, Features: []Feature{{
		Name: attribute, Type: Numeric, Reason: "The estimated risk is too high", Slope: factor, Bins: append(bins, above, missing),
	}}})
}

// compileExternal checks that the card has the shape that [NewExternal] gives it.
func (c *Card) compileExternal() error {
	t, model := &c.terms[0], c.def.External
	if len(c.terms) > 1 || t.Slope <= 0 || len(t.Products) > 0 || c.def.Link != Logit {
		return errors.New("an outside model's card has the logit link and one feature, with a positive slope and no products")
	}
	if Fold(model.Reasons) == Fold(t.Name) {
		return fmt.Errorf("%q cannot hold both the probability and the reasons; name another attribute", t.Name)
	}
	t.external = true
	for i, bin := range t.Bins {
		low, high := bin.span()
		possible := bin.Kind == RangeBin && low >= 0 && high <= math.Nextafter(1, 2)
		switch {
		case possible == bin.Unseen:
			return fmt.Errorf("an outside model's bin must be unseen exactly if it takes no probability from 0 to 1, and %s is not",
				bin.Label())
		case bin.Kind == MissingBin:
			t.flags[i] = t.Name + ": the outside model's probability is missing"
		case !possible:
			t.flags[i] = t.Name + ": the outside model's probability is not between 0 and 1"
		}
	}
	return nil
}

// CanScore is false where an outside model's probability is missing or impossible.
// Such an application must not be approved, whatever the cut-off.
func (c *Card) CanScore(values []Value) bool {
	return c.def.External == nil || c.Flag(0, valueAt(values, 0)) == ""
}

func (c *Card) externalReasons(values []Value) []string {
	var reasons []string
	if c.def.External.Reasons != "" && c.CanScore(values) {
		for reason := range strings.FieldsFuncSeq(valueAt(values, 1).String(), func(r rune) bool { return r == '|' || r == ';' }) {
			reason = strings.TrimSpace(reason)
			if reason != "" && len(reasons) < maxReasons && !slices.Contains(reasons, reason) {
				reasons = append(reasons, reason)
			}
		}
	}
	if len(reasons) == 0 {
		t := &c.terms[0]
		return []string{t.Wording(t.Bins[t.lookup.Index(valueAt(values, 0))])}
	}
	return reasons
}

func logOddsOfGood(pBad float64) float64 {
	pBad = min(max(pBad, probabilityClip), 1-probabilityClip)
	return portableLog((1 - pBad) / pBad)
}

func sqlLogOddsOfGood(pBad string) string {
	low, high := formatNumber(probabilityClip), formatNumber(1-probabilityClip)
	clipped := fmt.Sprintf("(CASE WHEN %[1]s < %[2]s THEN %[2]s WHEN %[1]s > %[3]s THEN %[3]s ELSE %[1]s END)", pBad, low, high)
	return "LN((1 - " + clipped + ") / " + clipped + ")"
}

// portableLog is the natural logarithm of a positive number, with the same bits on
// every processor, which [math.Log] does not promise. Scores must replay exactly.
//
// With x = m * 2^e and s = (m-1)/(m+1), log x = e log 2 + 2 (s + s^3/3 + s^5/5 + ...).
// Each product is converted to float64 so that it cannot be fused with an addition.
func portableLog(x float64) float64 {
	m, e := math.Frexp(x)
	if m < math.Sqrt2/2 {
		m, e = float64(2*m), e-1
	}
	s := (m - 1) / (m + 1)
	square, series := s*s, 0.0
	for n := 23.0; n >= 1; n -= 2 { // |s| < 0.172, so later terms are below the last bit
		series = float64(series*square) + 1/n
	}
	return float64(float64(e)*math.Ln2) + float64(2*s*series)
}

// roundProbability keeps 13 decimals. That removes the rounding errors of turning
// a probability into a score and back, so that a caller who sends 0.05 reads 0.05.
func roundProbability(p float64) float64 { return math.Round(p*1e13) / 1e13 }
