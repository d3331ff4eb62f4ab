package record

// KnownBy holds the overrides and outcomes of rollouts' applications that stood at a
// business time: those of the events, not void now, that are dated no later.
type KnownBy struct {
	overrides map[int64]string // by applicant, as is outcomes
	outcomes  map[int64]datedOutcome
}

type datedOutcome struct {
	outcome string
	at      int64
}

// KnownBy reads what stood at a business time.
func (r *Reader) KnownBy(cut Cut) (*KnownBy, error) {
	businessTime := cut.Business
	// An outcome that a retraction restored had been reported before, so its own date serves.
	const byThen = ` t WHERE t.seq BETWEEN ? AND ? AND t.source <> '` + SourceImport + `' AND t.` + notVoid + `
		AND CASE WHEN t.event IN (SELECT part FROM batch_parts WHERE event IN (SELECT event FROM retractions)) THEN t.at
			ELSE (SELECT at FROM events WHERE seq = t.event) END <= ?`
	k := &KnownBy{overrides: map[int64]string{}, outcomes: map[int64]datedOutcome{}}
	var (
		applicant int64
		verdict   string
		report    datedOutcome
	)
	err := r.sql.Each([]any{&applicant, &verdict}, func() error {
		k.overrides[applicant] = verdict
		return nil
	}, "SELECT applicant, verdict FROM decisions"+byThen+" AND t.state IS NULL ORDER BY t.seq", r.Portfolio.Seq(0), r.Portfolio.End(), businessTime)
	if err != nil {
		return nil, err
	}
	err = r.sql.Each([]any{&applicant, &report.outcome, &report.at}, func() error {
		k.outcomes[applicant] = report
		return nil
	}, "SELECT applicant, outcome, at FROM outcomes"+byThen+" AND t.source NOT LIKE 'bureau:%' ORDER BY t.seq", r.Portfolio.Seq(0), r.Portfolio.End(), businessTime)
	return k, err
}

// Rewind makes an application stand as it did then.
func (k *KnownBy) Rewind(row *Routed) {
	row.Standing = row.Verdict
	if verdict, overridden := k.overrides[row.Applicant]; overridden {
		row.Standing = verdict
	}
	report := k.outcomes[row.Applicant]
	row.Outcome, row.OutcomeAt = report.outcome, report.at
}
