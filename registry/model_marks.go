package registry

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

const (
	markApprove = "approve"
	markRetire  = "retire"
	markNote    = "note"
	markTag     = "tag"
	markUntag   = "untag"

	statusRetired = "retired"
)

// mark records something said of a version. Check may refuse it, or return false
// where it would say nothing new.
func (p *Portfolio) mark(ctx context.Context, by By, model, kind, text string, check func(writeTx, Version) (bool, error)) (v Version, err error) {
	if err := checkText("the "+kind, text, maxText); err != nil {
		return v, err
	}
	err = p.write(ctx, by, func(w writeTx) error {
		m, err := w.model(model)
		if err != nil {
			return err
		}
		if v, err = w.version(m); err != nil {
			return err
		}
		if isNew, err := check(w, v); err != nil || !isNew {
			return err
		}
		var warnings []string
		if w.by.At.Before(v.At) {
			w, warnings = w.notBefore(v)
		}
		w.tx.AppendMark(record.ModelMark{Version: m.Seq, Kind: kind, Text: text})
		if err := w.record(markEvents[kind], m.label(), strings.TrimSuffix(kind+" "+m.label()+": "+text, ": ")); err != nil {
			return err
		}
		v, err = w.version(m)
		v.Warnings = warnings
		return err
	})
	return v, err
}

// notBefore puts off a mark that is dated before its version was made, and warns if that changes its day.
func (w writeTx) notBefore(v Version) (writeTx, []string) {
	asked := w.by.At
	w.by.At = v.At
	if w.statedAt.IsZero() || day(asked).Equal(day(v.At)) {
		return w, nil
	}
	w.movedFrom = asked
	return w, []string{fmt.Sprintf("%s was made on %s, so this is dated then, and not %s", v.Label(), dateText(v.At), dateText(asked))}
}

// Approve signs a version off. Under the four-eyes rule its author cannot.
func (p *Portfolio) Approve(ctx context.Context, by By, model string) (Version, error) {
	return p.mark(ctx, by, model, markApprove, "", func(w writeTx, v Version) (bool, error) {
		fourEyes, err := w.fourEyes()
		switch {
		case err != nil:
			return false, err
		case v.Status == statusRetired:
			return false, retired(v)
		case fourEyes && sameActor(w.by.Actor, v.Actor):
			return false, fault.Conflict("%s made %s and so cannot approve it under the four-eyes rule; someone else must", v.Actor, v.Label())
		}
		return !slices.ContainsFunc(v.Marks, func(m Mark) bool { return m.Kind == markApprove && sameActor(m.Actor, w.by.Actor) }), nil
	})
}

func sameActor(a, b string) bool { return scorecard.Fold(a) == scorecard.Fold(b) }

func retired(v Version) error {
	return fault.Conflict("%s is retired, and stays so; use another version, or export it and import it as a new one", v.Label())
}

// Retire bars a version from further use, unless it is live or aliased. It can
// still be read, scored with and reproduced.
func (p *Portfolio) Retire(ctx context.Context, by By, model string) (Version, error) {
	return p.mark(ctx, by, model, markRetire, "", func(_ writeTx, v Version) (bool, error) {
		if len(v.Live) > 0 {
			return false, fault.Conflict("%s is live in rollout %s; drop it or stop the rollout first", v.Label(), strings.Join(v.Live, ", "))
		}
		if len(v.Aliases) > 0 {
			return false, fault.Conflict("%s has the alias %s; move it, or remove it with `registry model alias %s@%s --remove`",
				v.Label(), strings.Join(v.Aliases, ", "), v.Model, v.Aliases[0])
		}
		return v.Status != statusRetired, nil
	})
}

// Note adds a note to a version.
func (p *Portfolio) Note(ctx context.Context, by By, model, text string) (Version, error) {
	return p.mark(ctx, by, model, markNote, text, func(writeTx, Version) (bool, error) {
		return true, checkNotBlank(markNote, text)
	})
}

// Tag labels a version with any short text, such as "validated" or "region=north".
func (p *Portfolio) Tag(ctx context.Context, by By, model, tag string) (Version, error) {
	return p.mark(ctx, by, model, markTag, tag, func(_ writeTx, v Version) (bool, error) {
		return !slices.Contains(v.Tags, tag), checkNotBlank(markTag, tag)
	})
}

// Untag takes a tag off a version.
func (p *Portfolio) Untag(ctx context.Context, by By, model, tag string) (Version, error) {
	return p.mark(ctx, by, model, markUntag, tag, func(_ writeTx, v Version) (bool, error) {
		if !slices.Contains(v.Tags, tag) {
			return false, fault.NotFound("%s has no tag %q; its tags are %q", v.Label(), tag, v.Tags)
		}
		return true, nil
	})
}

// checkUsable refuses a retired version, one that uses a protected attribute and, for
// live use under the four-eyes rule, one that nobody but its author has approved.
func (r readTx) checkUsable(m *loadedModel, live bool) error {
	v, err := r.version(m)
	if err != nil {
		return err
	}
	if v.Status == statusRetired {
		return retired(v)
	}
	if err := r.refuseProtected(v.Label(), inputsOf(m.card)); err != nil {
		return err
	}
	fourEyes, err := r.fourEyes()
	if err != nil {
		return err
	}
	if live && fourEyes && !slices.ContainsFunc(v.Marks, func(m Mark) bool { return m.Kind == markApprove && !sameActor(m.Actor, v.Actor) }) {
		return fault.Conflict("%s cannot go live under the four-eyes rule until someone other than %s approves it: `registry model approve %[1]s`",
			v.Label(), v.Actor)
	}
	return nil
}

// markEvents gives the kind of event that records each kind of mark.
var markEvents = map[string]record.Kind{
	markApprove: record.KindModelApprove, markRetire: record.KindModelRetire,
	markNote: record.KindModelNote, markTag: record.KindModelTag, markUntag: record.KindModelUntag,
}
