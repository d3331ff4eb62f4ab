package registry

import (
	"context"
	"errors"
	"math"
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// Scored is what a model says of an application.
type Scored struct {
	ID      string   `json:"id"`
	Score   float64  `json:"score"`
	PBad    float64  `json:"p_bad"`
	Reasons []string `json:"reasons"`
	Flags   []string `json:"flags"`
	// BasePoints and Points add up to the score. They are set only by the methods that end in WithPoints.
	BasePoints *float64         `json:"base_points,omitempty"`
	Points     []scorecard.Line `json:"points,omitempty"`
}

// scorer scores applications with one version.
type scorer struct {
	*binding
	schema *schema
	// basePoints is nil unless each feature's points are wanted.
	basePoints *float64
}

func (s *scorer) scored(id string, application []scorecard.Value) (Scored, error) {
	values := s.pick(application)
	score := s.Score(values)
	scored := Scored{ID: id, Score: score, PBad: s.PBad(score), Reasons: s.reasons(application), Flags: orEmpty(s.Flags(values))}
	if s.basePoints != nil {
		scored.BasePoints = new(*s.basePoints)
		scored.Points = s.Lines(values)
	}
	return scored, checkScore(id, score)
}

// checkScore refuses the overflow that a huge input brings about on an unbinned card.
func checkScore(id string, score float64) error {
	if math.IsNaN(score) || math.IsInf(score, 0) {
		return fault.Invalid("application %q has an attribute too large to score; check its numbers", id)
	}
	return nil
}

func (p *Portfolio) scorer(ctx context.Context, model string, withPoints bool) (*scorer, error) {
	return view(ctx, p, func(r readTx) (*scorer, error) {
		features, err := r.currentSchema()
		if err != nil {
			return nil, err
		}
		_, card, err := r.scorer(features, model)
		if err != nil {
			return nil, err
		}
		s := &scorer{binding: card, schema: features}
		if withPoints {
			s.basePoints = new(card.Definition().Base)
		}
		return s, nil
	})
}

// Score scores applications, in order, and records nothing.
func (p *Portfolio) Score(ctx context.Context, model string, applications ...Application) ([]Scored, error) {
	return p.score(ctx, model, applications, false)
}

// ScoreWithPoints is [Portfolio.Score] with each feature's value, bin and points.
func (p *Portfolio) ScoreWithPoints(ctx context.Context, model string, applications ...Application) ([]Scored, error) {
	return p.score(ctx, model, applications, true)
}

func (p *Portfolio) score(ctx context.Context, model string, applications []Application, withPoints bool) ([]Scored, error) {
	b, err := p.scorer(ctx, model, withPoints)
	if err != nil {
		return nil, err
	}
	scores := make([]Scored, len(applications))
	reads := b.reads(b.schema)
	for i, application := range applications {
		values, err := b.schema.valuesOf(application, b.positions, reads)
		if err != nil {
			return nil, err
		}
		if scores[i], err = b.scored(application.ID, values); err != nil {
			return nil, err
		}
	}
	return scores, nil
}

// ScoreFile scores a file's rows and gives each to emit, in order, once the whole
// file has been checked. It records nothing. Without idColumn, ids come from a
// column named id, or else count the rows. It returns notes on the file.
func (p *Portfolio) ScoreFile(ctx context.Context, model string, file File, idColumn string, emit func(Scored) error,
) (notes []string, err error) {
	return p.scoreFile(ctx, model, file, idColumn, emit, false)
}

// ScoreFileWithPoints is [Portfolio.ScoreFile] with each feature's value, bin and points.
func (p *Portfolio) ScoreFileWithPoints(ctx context.Context, model string, file File, idColumn string, emit func(Scored) error,
) ([]string, error) {
	return p.scoreFile(ctx, model, file, idColumn, emit, true)
}

func (p *Portfolio) scoreFile(ctx context.Context, model string, file File, idColumn string, emit func(Scored) error, withPoints bool,
) ([]string, error) {
	b, err := p.scorer(ctx, model, withPoints)
	if err != nil {
		return nil, err
	}
	known := b.schema
	s, err := file.openContext(ctx, append(known.names(b.positions), idColumn)...)
	if err != nil {
		return nil, err
	}
	defer s.Close()
	ids, reader := s.assignColumnIfThere(fault.Named("id", "idColumn"), idColumn, "id", ""), rowReader{inputFile: s}
	if err := reader.wantAll(known, b.positions, model); err != nil {
		return nil, err
	}
	if b.ownReasons != nil {
		if column, found := s.Find(known.features[*b.ownReasons].name); found {
			reader.want(known, column, *b.ownReasons)
		}
	}
	if err := reader.inferFormats(known); err != nil {
		return nil, err
	}
	var columns columnWatch
	rows := 0
	err = s.Each(func(row tabular.Row) error {
		values, err := reader.read(row)
		if err != nil {
			return err
		}
		columns.add(known, []*binding{b.binding}, values)
		rows++
		id := strconv.Itoa(rows)
		if ids != absent {
			id = row.Cells[ids]
		}
		scored, err := b.scored(id, values)
		if err != nil {
			return err
		}
		return emit(scored)
	})
	return append(s.Notes(), columns.warnings()...), err
}

func (s *schema) names(positions []int) []string {
	return mapSlice(positions, func(position int) string { return s.features[position].name })
}

// wantAll asks for the columns of features that are required. The argument user names the model or
// rollout that requires them, for the error.
func (r *rowReader) wantAll(s *schema, positions []int, user string) error {
	for _, position := range positions {
		column, err := r.inputFile.Column(s.features[position].name)
		if err != nil {
			return fault.Invalid("%s uses %q: %w", user, s.features[position].name, err)
		}
		r.want(s, column, position)
	}
	return nil
}

// reads marks, by position, the features that scoring reads.
func (b *binding) reads(s *schema) []bool {
	reads := make([]bool, len(s.features))
	for _, position := range b.positions {
		reads[position] = true
	}
	if b.ownReasons != nil {
		reads[*b.ownReasons] = true
	}
	return reads
}

// valuesOf returns an application's values by feature. It reads the features marked in only.
// The required ones must be there.
func (s *schema) valuesOf(a Application, required []int, only []bool) ([]scorecard.Value, error) {
	values, given := make([]scorecard.Value, len(s.features)), make([]bool, len(s.features))
	for name, value := range a.Attributes {
		position := s.position(name)
		if position == absent || s.features[position].format.Type == "" || !only[position] {
			continue
		}
		var err error
		values[position], err = s.features[position].read(value)
		if given[position] {
			err = errors.New("it is given twice, in different letter case")
		}
		if err != nil {
			return nil, fault.Invalid("application %q, attribute %q: %w", a.ID, s.features[position].name, err)
		}
		given[position] = true
	}
	for _, position := range required {
		if !given[position] {
			return nil, fault.Invalid("application %q lacks the attribute %q, which is needed; give it, as null if it is unknown",
				a.ID, s.features[position].name)
		}
	}
	return values, nil
}

// maxAttribute is the most bytes in an attribute that does not come from a file.
const maxAttribute = 32768

func (f *feature) read(value scorecard.Value) (scorecard.Value, error) {
	if _, isNumber := value.Float(); value.IsMissing() || isNumber && f.format.Type == scorecard.Numeric {
		return f.format.Missing.Blank(value), nil
	}
	if err := checkText("the value", value.String(), maxAttribute); err != nil {
		return value, err
	}
	return f.format.Parse(strings.TrimSpace(value.String()))
}
