package registry

import (
	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
)

// neededSecondPersonInFormat2 is [needsSecondPerson] as format 2 had it: one person could make any rollback.
func neededSecondPersonInFormat2(kind record.Kind, before, next champion.State) bool {
	return kind != record.KindRollback && needsSecondPerson(kind, before, next)
}
