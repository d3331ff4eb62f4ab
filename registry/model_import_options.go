package registry

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/registry/internal/pointstable"
	"github.com/scorebook/scorebook/scorecard"
)

// CardOptions says what the file of a card leaves unsaid. The zero value suits most files.
type CardOptions struct {
	// BaseScore, BaseOdds and PDO tie the points to odds, as in [scorecard.Scaling].
	// Nil takes the file's own, or else the default. One that contradicts the file is refused.
	BaseScore, BaseOdds, PDO *float64
	// HigherIs is "safer", the default, or "riskier". The scores of a riskier card are
	// mirrored about the base score, so that higher is safer as on every other card.
	HigherIs string
	// Closed is "left" or "right": the end that ranges such as 25 - 35 and 35 - 50 include.
	Closed string
	// Special lists the codes that a row labelled Special stands for: "-9" in any feature,
	// or "age=-9" in one. The default is the codes that the history was imported with.
	Special []string
	// Columns names those of a points table whose headings are not recognised, each as ROLE=COLUMN,
	// as in "points=Final score". The roles are feature, bin, points, lower, upper, reason and average.
	Columns []string
	// Parent names the version that the card was edited from, such as pd@3. The new version keeps its sample and analysis.
	Parent string

	// fallbackScaling, if set, serves in silence for a file that states none.
	fallbackScaling scorecard.Scaling
	// preferFileScaling turns the refusal of a scaling that contradicts the file into a warning.
	preferFileScaling bool
}

func cardField(flag, goName string) fault.Field { return fault.Named(flag, "CardOptions."+goName) }

func (o CardOptions) validate() error {
	switch {
	case !slices.Contains([]string{"", "safer", "riskier"}, o.HigherIs):
		return fault.Invalid("%s is safer or riskier, not %.40q", cardField("higher-is", "HigherIs"), o.HigherIs)
	case !slices.Contains([]string{"", "left", "right"}, o.Closed):
		return fault.Invalid("%s is left or right, not %.40q", cardField("closed", "Closed"), o.Closed)
	}
	for _, item := range o.Special {
		if _, _, ok := parseSpecialCode(item); !ok {
			return fault.Invalid("%s takes numbers, as in -9,-8 or age=-9, and not %.40q", cardField("special", "Special"), item)
		}
	}
	if err := o.scaling().Validate(); err != nil {
		return fault.Invalid("%w", err)
	}
	return nil
}

// parseSpecialCode reads "-9" or "age=-9".
func parseSpecialCode(item string) (feature string, code float64, ok bool) {
	at := strings.LastIndexByte(item, '=')
	code, err := strconv.ParseFloat(strings.TrimSpace(item[at+1:]), 64)
	return scorecard.Fold(item[:max(at, 0)]), code, err == nil && !scorecard.Number(code).IsMissing()
}

func (o CardOptions) higherIsRiskier() bool { return o.HigherIs == "riskier" }

// scaling returns the one for a file that states none.
func (o CardOptions) scaling() scorecard.Scaling {
	s := cmp.Or(o.fallbackScaling, scorecard.DefaultScaling())
	return scorecard.Scaling{Score: *cmp.Or(o.BaseScore, &s.Score), Odds: *cmp.Or(o.BaseOdds, &s.Odds), PDO: *cmp.Or(o.PDO, &s.PDO)}
}

func (o CardOptions) knowsScaling() bool { return o.fallbackScaling != scorecard.Scaling{} }

// checkAgainst refuses the options that would have no effect on the card that was read.
func (o CardOptions) checkAgainst(file string, card *incomingCard) error {
	def := card.definition
	for _, setting := range []struct {
		field  fault.Field
		given  *float64
		stated float64
	}{
		{cardField("base-score", "BaseScore"), o.BaseScore, def.Scaling.Score},
		{cardField("base-odds", "BaseOdds"), o.BaseOdds, def.Scaling.Odds},
		{cardField("pdo", "PDO"), o.PDO, def.Scaling.PDO},
	} {
		switch {
		case setting.given == nil || *setting.given == setting.stated:
		case o.preferFileScaling:
			card.warnings = append(card.warnings, fmt.Sprintf("%s states its own scaling, so kept its %g in place of %g",
				file, setting.stated, *setting.given))
		default:
			return fault.Invalid("%s is %g, but %s states %g; import it as it is, "+
				"and then change its p_bad with `registry model recalibrate`",
				setting.field, *setting.given, file, setting.stated)
		}
	}
	for _, item := range o.Special {
		if err := checkSpecialWasUsed(item, file, def); err != nil {
			return err
		}
	}
	return nil
}

// checkSpecialWasUsed refuses one of [CardOptions].Special that no bin has taken.
func checkSpecialWasUsed(item, file string, def scorecard.Definition) error {
	name, code, _ := parseSpecialCode(item)
	isFeature := name == ""
	for _, f := range def.Features {
		if name != "" && name != scorecard.Fold(f.Name) {
			continue
		}
		isFeature = true
		if slices.ContainsFunc(f.Bins, func(bin scorecard.Bin) bool { return bin.Code != nil && *bin.Code == code }) {
			return nil
		}
	}
	if !isFeature {
		return fault.Invalid("%s names %q, which is no feature of %s; check its spelling", cardField("special", "Special"), name, file)
	}
	return fault.Invalid("%s %s has no row labelled Special in %s to take it; give the code a row of its own, as in special -9",
		cardField("special", "Special"), item, file)
}

// known returns what the portfolio and the options say of a feature.
func (o CardOptions) known(h *history, name string) (known pointstable.Known) {
	for _, item := range o.Special {
		if feature, code, _ := parseSpecialCode(item); feature == "" || feature == scorecard.Fold(name) {
			known.Special = append(known.Special, code)
		}
	}
	known.Format = h.format(name)
	if column := h.columns[scorecard.Fold(name)]; column != nil {
		known.Categories = map[string]bool{}
		for _, level := range column.Levels {
			known.Categories[scorecard.Fold(level)] = true
		}
	}
	if position := h.schema.position(name); position != absent && known.Special == nil {
		known.Special = slices.Clone(h.schema.features[position].special)
	}
	slices.Sort(known.Special)
	known.Special = slices.Compact(known.Special)
	return known
}
