package fitting

import (
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
)

// irregularGoNames holds the settings whose Go name does not follow from their flag.
var irregularGoNames = map[string]string{
	"strategy": "Strategies",
	"segment":  "Segments",
	"min-iv":   "MinIV",
	"control":  "Policy.Control",
	"date":     "ImportOptions.Date",
	"missing":  "ImportOptions.Missing",
	"bad":      "ImportOptions.Bad",
}

// setting names a field of [Options] or [ExperimentOptions] in an error, given its
// flag without the dashes. A Go program reads "max-bins" as MaxBins.
func setting(flag string) fault.Field {
	goName, irregular := irregularGoNames[flag]
	if !irregular {
		for word := range strings.SplitSeq(flag, "-") {
			goName += strings.ToUpper(word[:1]) + word[1:]
		}
	}
	return fault.Named(flag, goName)
}

// storedText returns an error as a report keeps it. Like warnings, it names flags.
func storedText(err error) string { return fault.Spell(err, fault.Field.Flag) }
