// Package fitting makes scorecards from applicants of whom only some were
// financed. It bins and selects features once, then fits one card for each
// reject inference strategy asked for, so that the cards differ by strategy alone.
// A card has features and bins of its own only under the strategy anchored, or
// where the rejects lack columns that the loans have.
//
// Models predict good. The same [Dataset] and [Options] give the same bits on
// any number of cores.
//
// A program that embeds the registry needs [Options], [Spec] and
// [ExperimentOptions] to say what it wants, and [Summary], [Report] and
// [Experiment] to read the answer. [Fit], [RunExperiment], [Evaluate], [HeldOut]
// and [Dataset] are the engine that the registry calls. Use them directly only for
// data that is already in memory and needs no record.
//
// # Screening
//
// Screening reads up to 2,048 loans and as many rejects. An id is a run of serial numbers, with or
// without gaps, or a column that hardly repeats and is either text or named like LoanNumber. A date
// may be a number like 20240131. A column leaks the decision if it is empty for 90% of the rejects
// and far fewer loans, or has one value for 98% of the rejects and at most 25% of the loans.
//
// A column is suggested as the old score if its Gini for the decision is 0.9, or 0.5 with a name
// such as "score" or "grade". Anchored is suggested then, or where 100 applicants and 15% were
// rejected and the features tell who.
//
// # The smooth fit
//
// Picking the bins that best fit the loans also fits their noise. So curves come first:
//
//  1. Cut each number into about 64 cells, at round values near the quantiles of all applicants.
//  2. Give it a line over the cells' normal scores, and six points at which that may bend. Give an
//     indicator to each category and special code, to missing, to any value that a tenth of the
//     applicants share, and to the categories under 1% together.
//  3. Fit all features together under a ridge, whose strength is learnt by MacKay's rule for each
//     kind of term and then for each feature. The curves may have 1,500 terms. Above 15,000 loans the
//     second derivatives come from a sample of about 10,000.
//  4. Give a curve up to six jumps. Each needs a Bayes factor of 7 times the number of places
//     tried, and must cut the mean squared error in log-odds by 0.001.
//  5. Round each curve to the nearest steps by least squares. A step must cut that error by 0.0001,
//     and a peak or valley by 0.002. The trend applies to the points, and rejects count toward a bin's size.
//  6. Fit one coefficient for each feature's steps, with its curve's penalty. Strategies differ only here.
//     Heckman, bivariate-probit, mixture and selection-em have likelihoods of their own, without the penalty.
//
// Candidates join the model 30 at a time, the most promising first, and at most 60 are chosen. The weakest of
// k features chosen from m needs a p-value below 0.5 and below qk / (m + 1 - (1-q)k). Here q is the share of the
// candidates with p < 0.05, less 0.1, and lies from 0.1 to 0.3. It is 0.3 under method 2, and for a feature that
// plainly tells the financed from the rejects. A feature's points must have a
// variance of 0.001 in log-odds, and more than the error of giving its rare categories the lowest points.
//
// Anchored's starting multiple fades to 0 as policy_gini falls from 0.7 to 0.3, or policy_z from 0 to -4.
//
// # Bins under woe and dummy
//
// The bins are those of highest information value on the loans, and the trend applies to their bad rates. A bin
// must add 0.5 to chi-squared and 0.0001 to the information value, and a peak or valley 12 and 0.002. The other
// bin takes a category with under 1% of the loans and too few to expect 50 of the rarer class. A number that
// selection drops is binned again on the risk left unexplained, and comes back if its z is then above 3.
//
// A bin with only goods or only bads gives a warning. Its WoE is smoothed by adding rows at the overall bad rate,
// enough for half a row of the rarer class. Under dummy and raw it shares the safest or riskiest bin's points.
//
// From 50,000 rows up, a raw card's scores are counted in steps of 0.01 points and not sorted. That moves Gini,
// Brier and log score by less than 0.00001.
//
// # Diagnostics
//
//   - twins: repayment_score_coefficient and financing_score_coefficient, which are 1 and 0.
//   - reclassification: iterations.
//   - augmentation: effective_sample_size (Kish's) and max_weight. Each band has its weight.
//   - parcelling: each band has its prudence and inferred_bad_rate.
//   - monte-carlo: those, and max_missing_information, the largest share of a coefficient's variance that comes of drawing.
//   - reweighting: those of augmentation, capped_rows, logged_rows, and unrepresented_rejects, the share whose chance
//     was under 1%. Above 5% that is a warning. A loan granted against a logged chance of 0 has weight 1.
//   - expert: a band for each segment. The standard errors take the rates as exact.
//   - bureau: matched_rows and match_rate, which is a warning below 50%.
//   - heckman: mills_z, no_selection_p_value and clipped_share. Gini and KS rank by the score, which is not clipped.
//   - bivariate-probit: rho (held within 0.99), rho_std_error, log_likelihood, likelihood_ratio and no_selection_p_value.
//     With sample weights that is the larger of the likelihood ratio test's and Wald's.
//   - bound-collapse: line_intercept and line_slope. Each band has lower and upper, its bad rate if all its rejects are
//     good or bad; mechanism, the rejects' bad rate; and the estimate that follows.
//   - mixture: log_likelihood, bic and em_iterations. The likelihood covers the features, so it compares with no other.
//   - selection-em: delta (held within 6), by which being good raises the log-odds of approval; delta_std_error;
//     em_iterations; and log_likelihood and bic beside mar_log_likelihood and mar_bic, at a delta of 0.
//   - control-group: control_rows and control_bad_rate.
package fitting
