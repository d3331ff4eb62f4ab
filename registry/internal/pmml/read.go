package pmml

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

// Options says what a file leaves unsaid.
type Options struct {
	// Scaling serves unless Scorebook wrote the file, since PMML has no place for one.
	Scaling scorecard.Scaling
	// KnowsScaling says that Scaling is right for the card, so that its use needs no warning.
	KnowsScaling bool
	// HigherIsRiskier mirrors the scores about the scaling's score, since a card's higher scores are safer.
	HigherIsRiskier bool
	// Known returns what the portfolio says of a feature. It may be nil.
	Known func(feature string) Known
}

// Known is what the portfolio's applicants show of a feature. It is zero for a new one.
type Known struct {
	Type scorecard.Type
	// OnlyWhole and HasFractions describe its numbers. Both are false if it has none.
	OnlyWhole, HasFractions bool
}

// Result is a PMML scorecard as read.
type Result struct {
	// Definition is one that [scorecard.New] accepts.
	Definition scorecard.Definition
	// HasAverages reports whether every characteristic has a baseline score, which
	// becomes its feature's average points.
	HasAverages bool
	// IsExport reports whether Scorebook wrote the file.
	IsExport bool
	Warnings []string
}

type reader struct {
	Options
	Result
	file                                    string
	model                                   *element
	dataFields, miningFields, derivedFields map[string]*element
	// evaluations counts the tests of a predicate on a value; see maxEvaluations.
	evaluations int
}

// Read reads the Scorecard in a PMML file. The name is for messages.
func Read(name string, text []byte, options Options) (*Result, error) {
	root, err := parseXML(text)
	if err != nil {
		return nil, fault.Invalid("%s cannot be read as PMML: %w", name, err)
	}
	r := &reader{Options: options, file: name}
	if err := r.read(root); err != nil {
		return nil, fault.Invalid("%s %w", name, err)
	}
	if _, err := scorecard.New(r.Definition); err != nil {
		return nil, fault.Invalid("%s: %w", name, err)
	}
	return &r.Result, nil
}

func (r *reader) warn(format string, args ...any) {
	r.Warnings = append(r.Warnings, r.file+": "+fmt.Sprintf(format, args...))
}

// saferHigher returns the file's points with the sign that a card gives them.
func (r *reader) saferHigher(points float64) float64 {
	if r.HigherIsRiskier {
		return 0 - points // not -points, which would turn 0 into -0
	}
	return points
}

func (r *reader) read(root *element) error {
	if err := r.findModel(root); err != nil {
		return err
	}
	if err := r.checkModel(); err != nil {
		return err
	}
	if err := r.readScale(); err != nil {
		return err
	}
	r.dataFields = byName(root.all("DataDictionary", "DataField"))
	r.miningFields = byName(r.model.all("MiningSchema", "MiningField"))
	r.derivedFields = byName(slices.Concat(root.all("TransformationDictionary", "DerivedField"),
		r.model.all("LocalTransformations", "DerivedField")))
	resolveAliases(r.model, r.derivedFields)
	r.HasAverages = true
	scored := map[string]bool{}
	for _, characteristic := range r.model.all("Characteristics", "Characteristic") {
		name, err := fieldOf(characteristic)
		data := cmp.Or(r.derivedFields[name], r.dataFields[name])
		formula := ""
		if err == nil && r.derivedFields[name] != nil {
			formula, err = r.readFormula(data)
		}
		switch {
		case err != nil:
			return err
		case data == nil:
			return characteristic.errorf("no DataField is named %q; add one", name)
		case scored[name]:
			return characteristic.errorf("an earlier Characteristic already scores %q; merge the two", name)
		}
		scored[name] = true
		if err := r.readCharacteristic(characteristic, data, formula); err != nil {
			return err
		}
	}
	return nil
}

// resolveAliases makes the predicates on a DerivedField test its source, where it only gives
// that field another name. Converters write such fields to change a type, as in double(age).
func resolveAliases(model *element, derived map[string]*element) {
	for _, test := range tests(&element{children: model.all("Characteristics")}) {
		alias := derived[test.get("field")]
		if alias == nil || alias.get("dataType") != "double" { // any other type could change the value
			continue
		}
		if len(ownExtensions(alias)) > 0 { // a derived feature keeps its name
			continue
		}
		if refs := alias.all("FieldRef"); len(refs) == 1 && len(refs[0].attributes) == 1 { // a mapMissingTo would be a second
			at := slices.IndexFunc(test.attributes, func(a xml.Attr) bool { return a.Name.Local == "field" })
			test.attributes[at].Value = refs[0].get("field")
		}
	}
}

func byName(elements []*element) map[string]*element {
	named := map[string]*element{}
	for _, e := range elements {
		named[e.get("name")] = e
	}
	return named
}

func (r *reader) findModel(root *element) error {
	if root.name != "PMML" {
		return root.errorf("this XML is not PMML; give a PMML scorecard, a points table or a card's JSON")
	}
	models := root.except("Header", "MiningBuildTask", "DataDictionary", "TransformationDictionary")
	switch {
	case len(models) == 0:
		return root.errorf("it holds no model; give a file with a Scorecard")
	case models[0].name != "Scorecard":
		return models[0].errorf("only a Scorecard can become a card; run this model elsewhere and register it with %s",
			fault.Named("external", "Portfolio.ImportExternal"))
	case len(models) > 1:
		return models[1].errorf("this is a second model; keep one in the file")
	}
	r.model = models[0]
	return nil
}

// checkModel refuses whatever would make a PMML engine's result differ from a card's.
func (r *reader) checkModel() error {
	model := r.model
	unknown := model.except("MiningSchema", "Output", "ModelStats", "ModelExplanation", "Targets", "LocalTransformations", "Characteristics", "ModelVerification")
	for _, list := range model.all("Characteristics") {
		unknown = append(unknown, list.except("Characteristic")...)
	}
	algorithm := cmp.Or(model.get("reasonCodeAlgorithm"), "pointsBelow")
	switch {
	case len(unknown) > 0:
		return unknown[0].errorf("a Scorecard has no such element; remove it")
	case cmp.Or(model.get("functionName"), "regression") != "regression":
		return model.errorf("its functionName is %.40q, and a card gives a score; use regression", model.get("functionName"))
	case isFalse(model.get("isScorable")):
		return model.errorf("isScorable is false, so its author does not mean it to be used; ask for one that is")
	case isFalse(model.get("useReasonCodes")):
	case algorithm == "pointsAbove" && !r.HigherIsRiskier:
		return model.errorf("its reasonCodeAlgorithm is pointsAbove, so more points mean more risk; if they do, set %s to riskier",
			fault.Named("higher-is", "CardOptions.HigherIs"))
	case algorithm == "pointsBelow" && r.HigherIsRiskier:
		r.warn("its reasonCodeAlgorithm is pointsBelow, but since higher is riskier, reasons cite the points above each baseline")
	case algorithm != "pointsAbove" && algorithm != "pointsBelow":
		return model.errorf("its reasonCodeAlgorithm is %.40q; use pointsBelow or pointsAbove", algorithm)
	}
	for _, field := range model.all("Output", "OutputField") {
		if len(field.except("Value")) > 0 {
			r.warn("the OutputField %q is not computed; the score is the sum of the points", field.get("name"))
		}
	}
	return cmp.Or(checkTargets(model), r.checkExtensions())
}

// checkExtensions refuses those by which Drools weighs the points, or combines them other than by adding.
func (r *reader) checkExtensions() error {
	for _, e := range r.model.all("Extension") {
		if e.get("name") == "scoringStrategy" && e.get("value") != "AGGREGATE_SCORE" {
			return e.errorf("its scoringStrategy is %.40q, and a card's score is the plain sum of its points; "+
				"multiply each partialScore by its weight, if it has one, and remove this extension", e.get("value"))
		}
	}
	onCharacteristics := r.model.all("Characteristics", "Characteristic", "Extension")
	onAttributes := r.model.all("Characteristics", "Characteristic", "Attribute", "Extension")
	for _, e := range slices.Concat(onCharacteristics, onAttributes) {
		if weight, err := e.numberOr("value", 1); strings.EqualFold(e.get("name"), "weight") && (err != nil || weight != 1) {
			r.warn("passed over the extensions named weight, from line %d; "+
				"if the points are to be multiplied by them, do that in the file", e.line)
			break
		}
	}
	return nil
}

func isFalse(boolean string) bool { return boolean == "false" || boolean == "0" }

func checkTargets(model *element) error {
	for _, target := range model.all("Targets", "Target") {
		factor, factorErr := target.numberOr("rescaleFactor", 1)
		constant, constantErr := target.numberOr("rescaleConstant", 0)
		if err := errors.Join(factorErr, constantErr); err != nil {
			return err
		}
		if factor != 1 || constant != 0 || target.get("castInteger")+target.get("min")+target.get("max") != "" {
			return target.errorf("Targets rescales, rounds or caps the score, and a card's score is the sum of its points; remove it, or build it into the points")
		}
	}
	return nil
}

// readScale reads the base points, and the scaling and link if Scorebook wrote them.
func (r *reader) readScale() (err error) {
	def := &r.Definition
	def.Scaling, def.Link = r.Scaling, scorecard.Logit
	unstated := map[string]*float64{"base-score": &def.Scaling.Score, "base-odds": &def.Scaling.Odds, "pdo": &def.Scaling.PDO}
	for _, e := range ownExtensions(r.model) {
		name := e.get("name")
		switch name {
		case "link":
			def.Link = scorecard.Link(e.get("value"))
			r.IsExport = true
		case "authored":
			def.Authored = true
		}
		if setting := unstated[name]; setting != nil {
			*setting, err = e.numberOr("value", *setting)
			delete(unstated, name)
		}
		if err != nil {
			return err
		}
	}
	if len(unstated) > 0 && !r.KnowsScaling {
		r.warn("it does not state its scaling, so p_bad assumes %g points at odds of %g to 1 and %g to double them",
			def.Scaling.Score, def.Scaling.Odds, def.Scaling.PDO)
	}
	def.Base, err = r.model.numberOr("initialScore", 0)
	if r.HigherIsRiskier {
		def.Base = 2*def.Scaling.Score - def.Base
	}
	return err
}

func ownExtensions(e *element) []*element {
	return slices.DeleteFunc(e.all("Extension"), func(child *element) bool { return child.get("extender") != extender })
}
