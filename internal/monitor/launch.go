package monitor

// A card that was developed on loans alone has never met the applicants whom the lender
// declined. Live applications include them, so they would differ from development for
// ever, though nothing had changed. Such a card is therefore also compared with the
// launch: the applications of the rollout's first months.

// NeedsLaunch reports whether the development sample has loans and no rejects.
func (w *Watcher) NeedsLaunch() bool { return w.HasBaseline() && !w.hasRejects }

// AddLaunch adds applications of the rollout's first months. None may also be given to [Watcher.AddLatest].
func (w *Watcher) AddLaunch(a *Applications) {
	for i, h := range w.histograms() {
		for bin, count := range a.counts[i] {
			h.launch[bin] += count
		}
	}
}

// launchHadRejects reports whether the launch had more low scores than a development
// sample without rejects, as it would if that sample had been selected.
func (w *Watcher) launchHadRejects(limit float64) (bool, error) {
	atLaunch, _ := w.score.splitAtLaunch()
	shift, err := PSI(atLaunch, limit, 1)
	return w.NeedsLaunch() && shift.Level != NoData && shift.Bins[0].Actual > shift.Bins[0].Expected, err
}

// splitAtLaunch sets development against the launch, and the launch against the latest applications.
func (h *histogram) splitAtLaunch() (atLaunch, sinceLaunch []Count) {
	for i, c := range h.counts {
		atLaunch = append(atLaunch, Count{c.Label, c.Expected, h.launch[i]})
		sinceLaunch = append(sinceLaunch, Count{c.Label, h.launch[i], c.Actual})
	}
	return atLaunch, sinceLaunch
}

// stability compares the latest applications with development. If rejects can explain
// a shift that was already there at the launch, only a further shift is a breach.
func (h *histogram) stability(limit float64, tests int, launchHadRejects bool) (Stability, error) {
	s, err := PSI(h.counts, limit, tests)
	if err != nil || !launchHadRejects || !s.Level.isFinding() {
		return s, err
	}
	atLaunch, sinceLaunch := h.splitAtLaunch()
	before, err := PSI(atLaunch, limit, tests)
	if err != nil || !before.Level.isFinding() {
		return s, err
	}
	since, err := PSI(sinceLaunch, limit, tests)
	s.SinceLaunch = &since.PSI
	if since.Level != Breach {
		s.Level = Watch
	}
	return s, err
}
