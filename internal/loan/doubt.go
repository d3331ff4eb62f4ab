package loan

import (
	"encoding/binary"
	"fmt"
	"hash/fnv"
	"slices"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/plural"
)

// ServicerFile sums up a servicer's file, for comparing it with others. It is stored as JSON.
type ServicerFile struct {
	// Event is the one that took the file in.
	Event int64 `json:"-"`
	// Seen is the last event that was on record when its ids were looked up.
	Seen int64 `json:"seen"`
	// Month is the last that it lists, and AsOf the one that it was said to speak of.
	Month     champion.Month `json:"month"`
	AsOf      champion.Month `json:"as_of"`
	Partial   bool           `json:"partial,omitempty"`
	WholeBook bool           `json:"whole_book,omitempty"`
	// AnyKnown is set if any row, of any month, gives a loan's arrears.
	AnyKnown bool `json:"any_known"`
	// These describe the last month: the loans, and those of them that are open and late.
	Loans int `json:"loans"`
	Late  int `json:"late"`
	// Unknown counts the ids that were not on record, and were passed over.
	Unknown int `json:"unknown,omitempty"`
	// Digest covers every loan in the file, on record or not. See [ServicerFile.AddToDigest].
	Digest uint64 `json:"digest,string"`
	// Cures goes by the event of each earlier file for which [ServicerFile.MayHaveLostArrearsOf] holds.
	Cures map[int64]Cures `json:"cures,omitempty"`
	// Rollouts goes by seq, and has those that the file lists a loan of, or is complete for.
	Rollouts map[int64]FileScope `json:"rollouts,omitempty"`
}

// FileScope says how a servicer's file bears on one rollout.
type FileScope struct {
	// AsOf is the file's, but no later than the day of its recording unless the rollout is a rehearsal.
	AsOf int64 `json:"as_of"`
	// Lists is set if it lists a loan of the rollout, and Completes if no more files are to come for its months.
	Lists     bool `json:"lists,omitempty"`
	Completes bool `json:"completes,omitempty"`
}

// Add takes in the last row of a loan that is on record.
func (f *ServicerFile) Add(last Arrears) {
	if last.Month < f.Month {
		return
	}
	if last.Month > f.Month {
		f.Month = last.Month
		f.Loans = 0
		f.Late = 0
	}
	f.Loans++
	if last.Days > 0 && last.isKnown() && !last.Closed && !last.WrittenOff {
		f.Late++
	}
}

// AddToDigest takes in a loan's last row, in any order. It goes by the id in the file, so that the same
// file has the same digest though one of its loans has since been erased or amended.
func (f *ServicerFile) AddToDigest(id string, last Arrears) {
	days := last.Days
	switch {
	case last.Closed || last.WrittenOff:
		days = -1
	case !last.isKnown():
		days = -2
	}
	// It need only tell files apart that differ by chance. Squaring keeps two loans' changes from cancelling out in the sum.
	hash := fnv.New64a()
	_, _ = hash.Write(append(binary.LittleEndian.AppendUint32(nil, uint32(days)), id...))
	sum := hash.Sum64()
	f.Digest += sum * (sum | 1)
}

// Cures compares a file with an earlier one, on the loans that were a month or more behind then and are still open.
type Cures struct {
	// Cured counts those of the loans that are now up to date, and Months sums the months that they were behind.
	Loans  int `json:"loans"`
	Cured  int `json:"cured"`
	Months int `json:"months"`
}

// Add takes in one loan's last row in each file.
func (c *Cures) Add(then, now Arrears) {
	isOpen := func(r Arrears) bool { return !r.Closed && !r.WrittenOff && r.isKnown() }
	if then.Days < daysPerMonth || !isOpen(then) || !isOpen(now) {
		return
	}
	c.Loans++
	if now.Days == 0 {
		c.Cured++
		c.Months += int(then.Days / daysPerMonth)
	}
}

// A stored fit is reproduced with these limits, since a doubted file makes no report complete.
// Changing one needs a new version of the rules by which a sample is chosen.
const (
	// A file has lost its arrears if this share of the loans that were behind are all at once up to date,
	minCuredShare = 0.9
	// and if between them they were this many months behind. So one loan that catches up raises no doubt.
	minCuredMonths = 4
	// maxMonthsBack is the age of the oldest file that a file is compared with for that.
	maxMonthsBack = 12
)

// MayHaveLostArrearsOf reports whether a file has so few late loans beside an earlier one that they are worth comparing.
// A file of under half the size is no picture of the same book.
func (f *ServicerFile) MayHaveLostArrearsOf(earlier *ServicerFile) bool {
	isRecent := earlier.Month < f.Month && f.Month-earlier.Month <= maxMonthsBack
	return isRecent && 4*f.Late < earlier.Late && 2*f.Loans >= earlier.Loans
}

// Reason is why a servicer's file is doubted.
type Reason uint8

// The reasons.
const (
	Believed Reason = iota
	NoArrearsKnown
	RepeatsEarlierMonth
	LostItsArrears
)

// Doubt says why a servicer's file is not believed. Such a file makes no report complete.
type Doubt struct {
	Reason Reason
	// Month, unless it is 0, is the one up to which the file shows nothing but its bad loans.
	Month   champion.Month
	Warning string
}

// IsRaised reports whether the file is doubted.
func (d Doubt) IsRaised() bool { return d.Reason != Believed }

// Doubts judges each file by those that came before it. So a doubt goes when the file that raised it is retracted.
func Doubts(files []ServicerFile) []Doubt {
	doubts := make([]Doubt, len(files))
	var believed []*ServicerFile
	alike := map[uint64][]*ServicerFile{}
	for i := range files {
		f := &files[i]
		doubts[i] = f.doubt(alike[f.Digest], believed)
		if !doubts[i].IsRaised() {
			believed = append(believed, f)
			alike[f.Digest] = append(alike[f.Digest], f)
		}
	}
	return doubts
}

// doubt takes the earlier files that were believed, and those of them with the same rows.
func (f *ServicerFile) doubt(alike, believed []*ServicerFile) Doubt {
	const (
		meaning = " Only its bad loans were believed, and the month's reports are not complete."
		remedy  = " Send the right file; if this one is right, send it again with --whole-book."
	)
	isSentAgain := slices.ContainsFunc(alike, func(earlier *ServicerFile) bool {
		return earlier.Month == f.Month && earlier.AsOf >= f.AsOf
	})
	switch {
	case f.Loans == 0:
		return Doubt{}
	case !f.AnyKnown:
		return Doubt{Reason: NoArrearsKnown, Warning: fmt.Sprintf(
			"The servicer's file for %s gives no arrears that can be believed, so it made no loan good and no report complete.", f.Month)}
	case f.WholeBook || isSentAgain:
		return Doubt{}
	}
	if i := slices.IndexFunc(alike, f.repeats); i >= 0 {
		return Doubt{Reason: RepeatsEarlierMonth, Month: f.Month, Warning: fmt.Sprintf(
			"The servicer's file for %s repeats that for %s, loan for loan.", max(f.Month, f.AsOf), alike[i].Month) + meaning + remedy}
	}
	if earlier := f.lostArrearsOf(believed); earlier != nil {
		cures := f.Cures[earlier.Event]
		return Doubt{Reason: LostItsArrears, Month: f.Month, Warning: fmt.Sprintf(
			"The servicer's file for %s seems to have lost its arrears: of %s behind in %s, it shows %d as up to date.",
			f.Month, plural.Of(cures.Loans, "loan"), earlier.Month, cures.Cured) + meaning + remedy}
	}
	return Doubt{}
}

// repeats reports whether a file with the same rows as an earlier one is that month's file again.
func (f *ServicerFile) repeats(earlier *ServicerFile) bool {
	if earlier.Month == f.Month {
		// Its rows have their own dates, and it claims a later month than they show.
		return f.AsOf > f.Month && earlier.AsOf >= f.Month && !f.Partial && !earlier.Partial
	}
	// A book in which no loan is late can well stay the same.
	return earlier.Month < f.Month && f.Late > 0
}

// lostArrearsOf returns a file of the last month before, whose arrears have all but vanished, or nil.
func (f *ServicerFile) lostArrearsOf(believed []*ServicerFile) *ServicerFile {
	if len(f.Cures) == 0 {
		return nil
	}
	var monthBefore champion.Month
	for _, earlier := range believed {
		if earlier.Month < f.Month {
			monthBefore = max(monthBefore, earlier.Month)
		}
	}
	for _, earlier := range believed {
		cures := f.Cures[earlier.Event]
		if earlier.Month == monthBefore && cures.Months >= minCuredMonths && float64(cures.Cured) >= minCuredShare*float64(cures.Loans) {
			return earlier
		}
	}
	return nil
}
