// Package loan works out what stands for each loan, from what files and reports have said of it.
// It is pure: it has no SQL and no clock. docs/reference/outcomes.md states its rules for users.
//
// A loan's [History] is a list of facts, in the order in which they were recorded. An [Account] applies
// one after another, and a [Book] adds what absence from a servicer's files shows. Nothing else decides
// an outcome. Taking in a file applies its facts last, and a retraction, a past view or a replay folds
// those that remain. So a registry stands as if a retracted file had never come.
//
// An application and its amendments are one loan: see [History.Amend].
//
// Times are microseconds since 1970, in UTC.
package loan
