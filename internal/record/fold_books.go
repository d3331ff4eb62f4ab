package record

import (
	"slices"

	"github.com/scorebook/scorebook/internal/loan"
	"github.com/scorebook/scorebook/internal/servicing"
)

// servicerFileSetting is a [loan.ServicerFile] as JSON. Each servicer's file writes one under its own event.
const servicerFileSetting = "servicer-file"

// AppendServicerFile notes that the next event takes in a servicer's file.
func (w *Writer) AppendServicerFile(file loan.ServicerFile) error {
	return AppendJSONSetting(w, servicerFileSetting, file)
}

// ServicerFiles returns those that were on record under a cut, whatever their business time, oldest first.
func (r *Reader) ServicerFiles(cut Cut) ([]loan.ServicerFile, error) {
	cut.Business = Never
	rows, err := r.SettingHistory(servicerFileSetting, cut)
	if err != nil {
		return nil, err
	}
	files := make([]loan.ServicerFile, len(rows))
	for i, row := range rows {
		if files[i], err = JSON[loan.ServicerFile](row.Row.Value).Decode("servicer's file"); err != nil {
			return nil, err
		}
		files[i].Event = row.Row.Event
	}
	return files, nil
}

// DoubtsByEvent returns [loan.Doubts] of the files that are doubted.
func DoubtsByEvent(files []loan.ServicerFile) map[int64]loan.Doubt {
	doubts := map[int64]loan.Doubt{}
	for i, doubt := range loan.Doubts(files) {
		if doubt.IsRaised() {
			doubts[files[i].Event] = doubt
		}
	}
	return doubts
}

// openBooks judges the servicer's files, opens each book that is to be read, and has the fold take in its loans.
func (f *folder) openBooks(rollouts []Rollout) error {
	files, err := f.ServicerFiles(f.cut)
	if err != nil {
		return err
	}
	files = slices.DeleteFunc(files, func(file loan.ServicerFile) bool { return slices.Contains(f.fold.Without, file.Event) })
	pending := f.fold.Pending
	if pending.File != nil {
		files = append(files, *pending.File)
		files[len(files)-1].Event = pending.Event
	}
	f.doubts = DoubtsByEvent(files)
	f.Doubts = f.doubts
	f.books = map[int64]*loan.Book{}
	if !f.fold.Books && pending.File == nil {
		return nil
	}
	for _, rollout := range rollouts {
		unkept, err := f.format1Months(rollout.Name)
		if err != nil {
			return err
		}
		book := loan.NewBook(rollout.WindowMonths, f.bookFiles(rollout.Seq, files), f.fold.Since, unkept)
		if book == nil || !f.fold.Books && book.LastEvent() != pending.Event {
			continue
		}
		f.books[rollout.Seq] = book
		if err := f.foldLoansOf(rollout); err != nil {
			return err
		}
	}
	return nil
}

// bookFiles returns the files that bear on a rollout, oldest first.
func (f *folder) bookFiles(rollout int64, files []loan.ServicerFile) []loan.BookFile {
	bookFiles := f.format2.bookFiles(rollout)
	for _, file := range files {
		scope, bears := file.Rollouts[rollout]
		if !bears || file.Event != f.fold.Pending.Event && !f.counts(file.Event) {
			continue
		}
		bookFile := loan.BookFile{Event: file.Event, Seen: file.Seen, AsOf: scope.AsOf, Lists: scope.Lists, Doubt: f.doubts[file.Event]}
		switch {
		case scope.Completes && file.WholeBook:
			bookFile.Claim = servicing.WholeBook
		case scope.Completes:
			bookFile.Claim = servicing.Complete
		}
		bookFiles = append(bookFiles, bookFile)
	}
	return bookFiles
}

// foldLoansOf widens the fold's span to every applicant that came in after a rollout began.
func (f *folder) foldLoansOf(rollout Rollout) error {
	span, err := f.spanOfEvents(applicants.Table, rollout.Event, f.Portfolio.End())
	if f.fold.Span.Len() > 0 {
		span.After = min(span.After, f.fold.Span.After)
	}
	f.fold.Span = span
	return err
}

// ErasedLoansStillListed counts the loans, erased after an event, that a servicer's file may well list: those
// with no result, and those that its last file before their erasure listed.
func (r *Reader) ErasedLoansStillListed(after int64) (int, error) {
	erased, err := r.ErasedAfter(after)
	if err != nil || len(erased) == 0 {
		return 0, err
	}
	files, err := r.ServicerFiles(Present)
	if err != nil {
		return 0, err
	}
	f, err := r.newFolder(&Fold{Cut: Present, Applicants: erased, Since: Never})
	if err != nil {
		return 0, err
	}
	count := 0
	for chunk := range slices.Chunk(erased, loansPerChunk) {
		if err := f.readHistories(chunk, true); err != nil {
			return 0, err
		}
		for i := range f.loans {
			decisions := f.loans[i].Decisions
			isApproved := len(decisions) > 0 && decisions[len(decisions)-1].Verdict == verdictApprove
			if isApproved && (!f.stored[i].Outcome.IsResult() || f.histories[i].WasListedWhenErased(files)) {
				count++
			}
		}
	}
	return count, nil
}
