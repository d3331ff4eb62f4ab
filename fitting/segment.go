package fitting

import (
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
)

// A segment is a set of rejects with the bad rate that an expert gives them.
type segment struct {
	name    string
	holds   rowTest
	badRate float64
}

// parseSegment reads "income<1500 & housing=rent|free:0.4".
func parseSegment(text string, data *Dataset, train *sample) (segment, error) {
	parser := conditionParser{data, train, setting("segment"), text}
	colon := strings.LastIndex(text, ":")
	if colon < 0 {
		return segment{}, parser.refuse(`write conditions, a colon and a bad rate, as in "income<1500 & housing=rent:0.4"`)
	}
	number, percent := strings.CutSuffix(strings.TrimSpace(text[colon+1:]), "%")
	rate, err := strconv.ParseFloat(number, 64)
	if percent {
		rate /= 100
	}
	if err != nil || !(rate >= 0 && rate <= 1) {
		return segment{}, parser.refuse("the bad rate after the colon must be from 0 to 1, or a percentage")
	}
	holds, err := parser.parse(text[:colon])
	return segment{strings.TrimSpace(text[:colon]), holds, rate}, err
}

func parseSegments(texts []string, data *Dataset, train *sample) ([]segment, error) {
	if len(texts) > maxGroups {
		return nil, fault.Invalid("%s is given %d times; keep at most %d", setting("segment"), len(texts), maxGroups)
	}
	segments := make([]segment, len(texts))
	for i, text := range texts {
		var err error
		if segments[i], err = parseSegment(text, data, train); err != nil {
			return nil, err
		}
	}
	return segments, nil
}
