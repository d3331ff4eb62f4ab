// Package champion holds the rules of a champion and challenger rollout: who
// decides an application, what the outcomes say about each scorecard, how
// traffic follows that evidence, and when a challenger has earned promotion.
// docs/reference/routing.md gives the method, and the last sections here its finer points.
//
// # For a program that embeds the registry
//
// Package registry runs rollouts and stores them. Its callers need only these names:
//
//   - [Policy], [DefaultPolicy], [Arm], [Cutoff], [WeightRule] and [FlagRule], to describe a rollout;
//   - [Evidence] and the types within it, to read a status;
//   - [Plan], [DefaultPlan], [World] and [Simulation], to try a rollout before any money is lent.
//
// # The engine
//
// The rest is the engine that package registry drives. It reads no clock, file
// or database, and equal inputs give equal results. Its caller keeps a [State]
// and a [Tally], and loops:
//
//	State.Route   decides an application
//	Tally.Add     counts it
//	Tally.Move    records its outcome, a correction or an override
//	Review        weighs the evidence and returns the next State
//
// [Simulate] runs the same loop on simulated applicants.
//
// # Early evidence
//
// F(age) is the share of eventual bads that have shown by an age in months. A young month counts for the weights only if
//
//   - F rests on at least 100 bads, and is at least 0.05 at the month's age (0.3 under [UniformRule]);
//   - the months that count hold 12 bads between them, or but for UniformRule 5 that make a bad
//     rate of an eighth of break-even; and
//   - where 12 or more bads are expected of the month, a quarter of them have been reported.
//
// The last two catch reports that leave out young loans, which would all look good. A month that is
// held back counts as a young one until reports are said to be complete through its window.
//
// # The pooled estimate
//
// [AdaptiveRule] and [CalmRule] share one estimate of the lifts.
//
//   - A month's weight in a pool's rate halves every 24 months.
//   - The current level is the worse of two averages of the months' levels, with half-lives of one month and four.
//     Bad news therefore counts at once and good news slowly, because late reports look like good news.
//   - Loans on which the arms disagree are riskier, and may go bad sooner. So they and the other loans each get a
//     timing F(age)^k. The ages of the bads seen so far give k, starting from the trend of timing with risk in
//     the history. The errors of F and k enter the lifts. Timing of another shape is only partly corrected.
//   - The probabilities of being best come from a joint normal estimate with full covariance. They are
//     integrated over 4,096 fixed points, so they are repeatable. Arms that always agree share theirs.
//
// # The prior
//
// A Bayesian logistic regression on the arms' logits predicts each pool's bad rate. With no loans to
// learn from, it averages the logits. Each predicted rate is taken to be uncertain by 15% of itself, so it weighs
// as much as 44 bads at most, and it fades as a month's loans do. The pools that the champion declines share a further
// uncertainty of 30%. A successor adds to each pool its predecessors' loans, up to 100,000 in all.
//
// Until 200 of the rollout's own loans count, reviews lower a challenger to 5% if the prior rests on 200 bads and gives a 90%
// chance that its lift is below zero. They do so only where early evidence will soon be able to correct it.
//
// # Floors
//
// No review takes an arm below the floor, or below 0.0001 if the floor is 0. A set of arms whose floors would not
// fit is refused, but see [State.Floor]. Under the default floor, a promotion or rollback leaves each challenger 5% until the next review.
//
// # Guardrails
//
// Each is a beta-binomial mixture test. An approval rate needs 50 applications, and a bad rate 5 bads after
// allowing for their weights. Where bads still to come are projected, F is raised by its standard error, for caution.
// On the latest young months, the loans must favour 1.5 times the limit over the limit itself, at odds of 300 to 1.
// Another arm breaks a limit on the bad rate by less only if its rate is lower by two standard errors.
package champion
