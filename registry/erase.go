package registry

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/progress"
	"github.com/scorebook/scorebook/internal/record"
)

// ErasureRequest chooses whom to erase: applications by id or by age, or one person.
type ErasureRequest struct {
	// IDs must all be on record. They are erased even if their loans are open. An
	// application that is chosen by id goes together with its amendments, and with what it amends.
	IDs []string
	// File lists more ids, in the column that IDColumn names (default "id"). Those
	// that are not on record are passed over, so the same file can be given again.
	File     *File
	IDColumn string
	// Person chooses all that [Portfolio.Person] finds, open loans included.
	Person string
	// Before chooses every application dated before it.
	Before time.Time
	// IncludeOpen also erases the open loans that File or Before chooses.
	IncludeOpen bool
	// DryRun only counts.
	DryRun bool
	// ScrubOnly erases nobody, and finishes the clean-up of an erasure that was interrupted.
	ScrubOnly bool
}

// The fields of [ErasureRequest], for errors.
var (
	eraseFile     = fault.Named("file", "ErasureRequest.File")
	eraseIDColumn = fault.Named("id", "ErasureRequest.IDColumn")
	eraseBefore   = fault.Named("before", "ErasureRequest.Before")
	erasePerson   = fault.Named("person", "ErasureRequest.Person")
	eraseScrub    = fault.Named("scrub", "ErasureRequest.ScrubOnly")
	eraseDryRun   = fault.Named("dry-run", "ErasureRequest.DryRun")
)

// Erasure says what an erasure did, or in a dry run would do.
type Erasure struct {
	Erased int `json:"erased"`
	// Open counts the loans among them with no outcome, which now can never get one.
	Open int `json:"open_loans"`
	// Kept counts the open loans that were chosen and left alone.
	Kept int `json:"open_loans_kept"`
	// Unknown counts the file's ids that are not on record, as after an earlier erasure.
	Unknown int  `json:"not_on_record"`
	DryRun  bool `json:"dry_run"`
	// Unfinished says where erased values may remain in the database, and what to do about it.
	// Unless this is a dry run, it is empty only if the files have been scrubbed and checked.
	Unfinished string `json:"unfinished,omitempty"`
}

// Erase removes applicants' ids and attributes for good, and then scrubs the
// database's files of them. It needs a reason. Their dates, decisions, scores and
// outcomes stay, under a number, so the chain and the evidence still hold.
func (p *Portfolio) Erase(ctx context.Context, by By, ids ...string) (Erasure, error) {
	return p.EraseMany(ctx, by, ErasureRequest{IDs: ids})
}

// EraseMany is [Portfolio.Erase] for a list in a file, or for a retention policy.
//
// It checks the whole request first. Then it erases a few hundred applicants in each
// transaction, so that decisions pass between them. If it is cut short, those erased stay
// erased, and a request with File or Before finishes the job when it is made again.
func (p *Portfolio) EraseMany(ctx context.Context, by By, request ErasureRequest) (Erasure, error) {
	if err := request.check(by); err != nil {
		return Erasure{}, err
	}
	if request.ScrubOnly {
		unfinished, err := p.registry.db.Scrub(ctx)
		return Erasure{Unfinished: joinSentences(unfinished)}, err
	}
	listed, err := request.listedIDs(ctx)
	if err != nil {
		return Erasure{}, err
	}
	var plan *erasurePlan
	makePlan := func(ctx context.Context) error {
		plan = &erasurePlan{request: &request, reason: by.Reason, Erasure: Erasure{DryRun: request.DryRun}}
		return p.read(ctx, func(r readTx) error { return plan.choose(r, listed) })
	}
	if request.DryRun {
		if err := makePlan(ctx); err != nil {
			return Erasure{}, err
		}
		plan.Unfinished = joinSentences(plan.outOfReach)
		return plan.Erasure, nil
	}
	err = p.registry.db.Erasing(ctx, func(ctx context.Context) error {
		return p.inTurn(ctx, func(ctx context.Context, _ bool) error {
			if err := makePlan(ctx); err != nil {
				return err
			}
			by.Reason = plan.reason
			return p.eraseApplicants(ctx, by, plan)
		})
	})
	if err != nil {
		return Erasure{}, err
	}
	// Even with nobody to erase, since this may be the repeat of a request that was cut short.
	unfinished, err := p.registry.db.Scrub(ctx)
	if err != nil {
		plan.Unfinished = "the erasure is on record, but old copies may remain in the files"
		// Use %s, not %w: a cancellation would be reported as if nothing had been written.
		return plan.Erasure, fmt.Errorf("%s; finish with `registry erase --scrub`: %s", plan.Unfinished, err.Error())
	}
	plan.Unfinished = joinSentences(append(unfinished, plan.outOfReach...))
	return plan.Erasure, nil
}

func joinSentences(sentences []string) string { return strings.Join(sentences, ". Also, ") }

func (request *ErasureRequest) check(by By) error {
	if err := request.checkChoice(); err != nil {
		return err
	}
	switch {
	case request.IDColumn != "" && request.File == nil:
		return fault.Invalid("%s names a column of %s; to erase one application, give its id alone", eraseIDColumn, eraseFile)
	case request.Before.After(time.Now().AddDate(0, 0, 1)):
		return fault.Invalid("%s %s lies in the future, and would choose everyone; check the year", eraseBefore, dateText(request.Before))
	case !request.Before.IsZero() && checkDate(eraseBefore, request.Before) != nil:
		return checkDate(eraseBefore, request.Before)
	case request.DryRun || request.ScrubOnly:
		return nil
	}
	if err := by.needReason("an erasure"); err != nil {
		return err
	}
	_, err := by.normalize()
	return err
}

// checkChoice makes sure that the request chooses whom to erase in exactly one way.
func (request *ErasureRequest) checkChoice() error {
	byID := len(request.IDs) > 0 || request.File != nil
	byAge := !request.Before.IsZero()
	byPerson := request.Person != ""
	anyone := byID || byAge || byPerson
	switch {
	case request.ScrubOnly && request.DryRun:
		return fault.Invalid("%s erases nobody, so %s has nothing to count; leave it out", eraseScrub, eraseDryRun)
	case request.ScrubOnly && anyone:
		return fault.Invalid("%s erases nobody, and every erasure scrubs the files; leave it out", eraseScrub)
	case !request.ScrubOnly && !anyone:
		return fault.Invalid("name the applications to erase, or choose them with %s, %s or %s", erasePerson, eraseFile, eraseBefore)
	case byID && byAge:
		return fault.Invalid("%s chooses applications by age, so it cannot go with ids or %s; make two erasures", eraseBefore, eraseFile)
	case byPerson && (byID || byAge):
		return fault.Invalid("%s chooses all of one person's applications, so it goes alone; make two erasures", erasePerson)
	}
	return nil
}

func (p *Portfolio) eraseApplicants(ctx context.Context, by By, plan *erasurePlan) error {
	shown := progress.Begin(ctx, "erasing", int64(len(plan.applicants)))
	defer shown.End()
	done := 0
	for applicants := range slices.Chunk(plan.applicants, record.MaxLookup) {
		subject := plural.Of(len(applicants), "applicant")
		if len(applicants) == 1 {
			subject = applicantLabel(applicants[0])
		}
		summary := "erased the id and attributes of " + subject
		if before := plan.request.Before; !before.IsZero() {
			summary += ", dated before " + dateText(before)
		}
		err := p.write(ctx, by, func(w writeTx) error {
			if err := w.tx.Erase(applicants...); err != nil {
				return err
			}
			return w.record(record.KindErase, subject, summary)
		})
		if err != nil && done > 0 {
			// Use %s, not %w: the error's kind would say that nothing was written.
			return fmt.Errorf("stopped after erasing %d of %d; run it again to erase the rest and scrub the files: %s",
				done, len(plan.applicants), err.Error())
		}
		if err != nil {
			return err
		}
		done += len(applicants)
		shown.Add(int64(len(applicants)))
	}
	return nil
}

// Scrub removes erased data from the database's files, in short steps between which
// decisions pass. [Portfolio.Erase] does that itself; this finishes one that was interrupted.
// It fails if erased values may remain anywhere in the database, and says where.
func (r *Registry) Scrub(ctx context.Context) error {
	unfinished, err := r.db.Scrub(ctx)
	if err == nil && len(unfinished) > 0 {
		return errors.New(joinSentences(unfinished))
	}
	return err
}

// applicantLabel is how events, which are never erased, refer to an applicant.
func applicantLabel(seq int64) string { return fmt.Sprintf("applicant #%d", record.Number(seq)) }
