package fitting

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/lazy"
)

const (
	maxSpecBytes = 4 << 20
	// maxSpecKeys allows a reason for every bin. The decoder compares each key of a
	// mapping with all the others, so many more would take minutes.
	maxSpecKeys = 256
)

// crowdedMapping returns the first mapping with too many keys, or nil.
func crowdedMapping(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.MappingNode && len(node.Content) > 2*maxSpecKeys {
		return node
	}
	for _, child := range node.Content {
		if crowded := crowdedMapping(child); crowded != nil {
			return crowded
		}
	}
	return nil
}

var unknownKey = lazy.Regexp(`field (.*) not found in type fitting\.(\w+)`)

// ParseSpec reads a spec from YAML. Errors start with name, the file's.
func ParseSpec(name string, data []byte) (*Spec, error) {
	if len(data) > maxSpecBytes {
		return nil, fault.Invalid("%s is larger than a spec can be (4 MB); check the file's name", name)
	}
	var document yaml.Node
	if err := yaml.Unmarshal(data, &document); err != nil {
		return nil, fault.Invalid("%s %s", name, explainYAML(err))
	}
	if crowded := crowdedMapping(&document); crowded != nil {
		return nil, fault.Invalid("%s line %d has more than %d keys in one place; a spec needs only a few", name, crowded.Line, maxSpecKeys)
	}
	var spec Spec
	decoder := yaml.NewDecoder(bytes.NewReader(data))
	decoder.KnownFields(true)
	err := decoder.Decode(&spec)
	if errors.Is(err, io.EOF) {
		return nil, fault.Invalid("%s is empty; list the card's features under \"features:\"", name)
	}
	if err != nil {
		return nil, fault.Invalid("%s %s", name, explainYAML(err))
	}
	var places struct{ Features []yaml.Node }
	if err := document.Decode(&places); err != nil {
		return nil, fault.Invalid("%s %s", name, explainYAML(err))
	}
	if err := spec.validate(name, places.Features); err != nil {
		return nil, err
	}
	return &spec, nil
}

// explainYAML rewords the decoder's first complaint without Go's type names.
func explainYAML(err error) string {
	var mismatch *yaml.TypeError
	if !errors.As(err, &mismatch) {
		return strings.TrimPrefix(err.Error(), "yaml: ") + "; the file must be YAML"
	}
	problem := mismatch.Errors[0]
	if match := unknownKey().FindStringSubmatch(problem); match != nil {
		keys := map[string][]string{
			"Spec": specKeys[Spec](), "SpecOptions": specKeys[SpecOptions](), "FeatureSpec": specKeys[FeatureSpec](), "LeftOut": specKeys[LeftOut](),
		}[match[2]]
		choices := strings.Join(keys[:len(keys)-1], ", ") + " or " + keys[len(keys)-1]
		return strings.Replace(problem, match[0], fmt.Sprintf("unknown key %q; use %s", match[1], choices), 1)
	}
	if line, _, found := strings.Cut(problem, ": cannot unmarshal"); found {
		return line + ": the value has the wrong form; write a feature as \"- name: age\", " +
			"edges as [25, 40], groups as [[own], [rent, free]], reasons as {missing: No score} and options as {holdout: 0.3, strategy: [anchored]}"
	}
	return problem
}

const specGuide = `# The recipe for a scorecard. Edit this file and fit again with --spec.
#
# "options" holds the flags of fit, with underscores. A flag that you give overrules it.
# "derived" adds columns by arithmetic, as in {pti: payment / income}. Each feature has:
#
#   name     the column
#   reason   what an applicant is told when this feature lowers the score
#   edges    where each range of a number starts; delete them to bin it afresh
#   max_bins the most ranges or groups, where it is binned afresh
#   trend    of the bad rate: ` + trendNames + `
#   groups   categories that share a bin; delete them to group afresh
#   missing  what a missing value earns: lowest, neutral, or a value whose points it shares
#   unseen   the same, for a category that training did not show
#   reasons  wording for single bins, such as {missing: No bureau score}
#
# Missing values, special codes and unlisted categories get bins of their own.
# With "select_more: true" the fit may add any column that is not under left_out.

`

// YAML returns the spec as a commented file that [ParseSpec] reads back.
func (s *Spec) YAML() ([]byte, error) {
	var document yaml.Node
	if err := document.Encode(s); err != nil {
		return nil, err
	}
	inlineLists(&document)
	out := bytes.NewBufferString(specGuide)
	encoder := yaml.NewEncoder(out)
	encoder.SetIndent(2)
	if err := errors.Join(encoder.Encode(&document), encoder.Close()); err != nil {
		return nil, err
	}
	return out.Bytes(), nil
}

// inlineLists puts each list of plain values on one line.
func inlineLists(node *yaml.Node) {
	for _, child := range node.Content {
		if node.Kind == yaml.SequenceNode && child.Kind == yaml.ScalarNode {
			node.Style = yaml.FlowStyle
		}
		inlineLists(child)
	}
}

// UnmarshalYAML reads options as the flags are written too: a key may have hyphens, and a list may be one value or several with commas.
func (o *SpecOptions) UnmarshalYAML(node *yaml.Node) error {
	keys := specKeys[SpecOptions]()
	for i := 0; node.Kind == yaml.MappingNode && i+1 < len(node.Content); i += 2 {
		key, value := node.Content[i], node.Content[i+1]
		key.Value = strings.ReplaceAll(key.Value, "-", "_")
		field := slices.Index(keys, key.Value)
		if field < 0 {
			return &yaml.TypeError{Errors: []string{fmt.Sprintf("line %d: field %s not found in type fitting.SpecOptions", key.Line, key.Value)}}
		}
		if reflect.TypeFor[SpecOptions]().Field(field).Type.Kind() != reflect.Slice || value.Kind != yaml.ScalarNode || value.Value == "" {
			continue
		}
		items := strings.Split(value.Value, ",")
		if key.Value == "segment" { // a rule may hold a comma
			items = []string{value.Value}
		}
		list := &yaml.Node{Kind: yaml.SequenceNode, Line: value.Line}
		for _, item := range items {
			list.Content = append(list.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: strings.TrimSpace(item), Line: value.Line})
		}
		node.Content[i+1] = list
	}
	type plain SpecOptions
	return node.Decode((*plain)(o))
}
