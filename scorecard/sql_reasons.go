package scorecard

import (
	"fmt"
	"strconv"
	"strings"
)

// reasonsQuery ranks reasons as [Card.Reasons] does. The table "hits" holds the
// bin that each of the application's values falls in, and "bins" is the card.
const reasonsQuery = `(WITH hits(feature, bin, shortfall) AS (VALUES
  %s
), bins(feature, bin, reason, shortfall, below_best) AS (VALUES
  %s
), totals AS (
  SELECT reason, SUM(COALESCE(hits.shortfall, bins.shortfall)) AS shortfall, MIN(hits.feature) AS first_feature
  FROM hits JOIN bins ON bins.feature = hits.feature AND bins.bin = hits.bin
  GROUP BY reason HAVING MAX(below_best) = 1
), ranked AS (
  SELECT reason, shortfall, ROW_NUMBER() OVER (ORDER BY shortfall DESC, first_feature) AS place FROM totals
), scored AS (
  SELECT COUNT(bin) AS features FROM hits
)
SELECT CASE WHEN MAX(features) = %d THEN
  COALESCE(MAX(CASE WHEN place = 1 THEN reason END), %s)%s
END FROM scored LEFT JOIN ranked ON 1 = 1)`

// ReasonsSQL returns one expression that computes [Card.Reasons], joined by "; ".
// It reads columns as [Card.SQL] does, and is NULL where the score is. It is also
// NULL for an outside model, whose reasons are not the card's to compute.
func (c *Card) ReasonsSQL() string {
	if c.def.External != nil {
		return "CAST(NULL AS TEXT)"
	}
	var hits, bins []string
	for i := range c.terms {
		t := &c.terms[i]
		// Only a feature with a slope needs its shortfall computed for each application.
		computed := "CAST(NULL AS DOUBLE PRECISION)"
		if t.continuous {
			computed = "ROUND((" + formatNumber(t.Average) + " - " + c.pointsSQL(t) + ") * 1e6)"
		}
		hits = append(hits, fmt.Sprintf("(%d, %s, %s)", i, binSQL(t, strconv.Itoa), computed))
		for bin, points := range t.binPoints {
			s := t.shortfallAt(bin, points)
			bins = append(bins, fmt.Sprintf("(%d, %d, %s, %s, %s)",
				i, bin, sqlString(c.wordings[s.wording].text), formatNumber(unsigned(s.millionths)), pick(s.belowBest, "1", "0")))
		}
	}
	var later strings.Builder
	for place := 2; place <= maxReasons; place++ {
		fmt.Fprintf(&later, "\n  || COALESCE('; ' || MAX(CASE WHEN place = %d AND shortfall > 0 THEN reason END), '')", place)
	}
	return fmt.Sprintf(reasonsQuery, strings.Join(hits, ",\n  "), strings.Join(bins, ",\n  "), len(hits), sqlString(NoShortfall),
		later.String())
}
