// Package champion holds the rules of a champion and challenger rollout: who
// decides an application, what the outcomes say about each scorecard, how
// traffic follows that evidence, and when a challenger has earned promotion.
// docs/reference/routing.md gives the method.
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
package champion
