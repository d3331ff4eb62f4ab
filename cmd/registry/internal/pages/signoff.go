package pages

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

// A signer is a viewer who may sign off. The templates show forms only to one.
type signer struct {
	Name    string
	FormKey string
}

func (v viewer) asSigner() *signer {
	if v.role != registry.Approver {
		return nil
	}
	return &signer{Name: v.name, FormKey: v.formKey}
}

// Is reports whether the signer is an actor in the audit trail.
func (s *signer) Is(actor string) bool { return scorecard.Fold(s.Name) == scorecard.Fold(actor) }

// formKeyOf derives a session's form key from its cookie, which the key does not give away.
// Browsers say where a form came from, and the site checks that too. The key covers those that do not say.
func formKeyOf(cookie string) string {
	hash := sha256.Sum256([]byte("form key of " + cookie))
	return hex.EncodeToString(hash[:])
}

// A signOffAction makes the write that a form asks for. It goes through the same
// methods as the API, and so under the same rules and onto the same audit trail.
type signOffAction func(v *visit, by registry.By) error

var signOffActions = map[string]signOffAction{
	"approve-change":  approveChange,
	"reject-change":   rejectChange,
	"approve-version": approveVersion,
	"pause":           pauseRollout,
}

// submit answers a form. On success it sends the browser to the sign-off page, so that reloading repeats nothing.
func (act signOffAction) submit(v *visit) (*page, error) {
	if v.who.asSigner() == nil {
		return refusal("only someone who has signed in with an approver's token can do that. Nothing was changed"), nil
	}
	if subtle.ConstantTimeCompare([]byte(v.PostFormValue("form_key")), []byte(v.who.formKey)) != 1 {
		return refusal("that form is not from this sign-in; open the page again. Nothing was changed"), nil
	}
	reason := strings.Join(strings.Fields(v.PostFormValue("reason")), " ")
	err := act(v, registry.By{Actor: v.who.name, Reason: reason, Role: v.who.role})
	if err == nil {
		return &page{redirect: links{portfolio: v.portfolio.Name()}.address("sign-off") + "?done=1"}, nil
	}
	if !fault.OfRequest(err) {
		return nil, err
	}
	view, loadErr := loadSignOff(v)
	if loadErr != nil {
		return nil, loadErr
	}
	return view.answer(view.page(), fmt.Errorf("%w. Nothing was changed", err))
}

func refusal(why string) *page {
	return &page{template: "error", status: http.StatusForbidden, Title: "Not allowed", Body: why}
}

// proposalRead returns the proposal that a form was shown for.
func proposalRead(v *visit) (registry.Proposal, error) {
	event, err := strconv.ParseInt(v.PostFormValue("event"), 10, 64)
	if err != nil || event < 1 {
		return registry.Proposal{}, fault.Invalid("the form names no proposal; open the page again")
	}
	return registry.Proposal{Event: event, Rollout: v.PostFormValue("rollout")}, nil
}

func approveChange(v *visit, by registry.By) error {
	read, err := proposalRead(v)
	if err != nil {
		return err
	}
	if read.Rollout == "" {
		_, err = v.portfolio.ApproveRules(v.Context(), by, read.Event)
		return err
	}
	_, err = v.portfolio.Rollout(read.Rollout).Approve(v.Context(), by, read.Event)
	return err
}

func rejectChange(v *visit, by registry.By) error {
	read, err := proposalRead(v)
	if err != nil {
		return err
	}
	_, err = v.portfolio.RejectProposal(v.Context(), by, read)
	return err
}

func approveVersion(v *visit, by registry.By) error {
	_, err := v.portfolio.Approve(v.Context(), by, v.PostFormValue("model"))
	return err
}

func pauseRollout(v *visit, by registry.By) error {
	_, err := v.portfolio.Rollout(v.PostFormValue("rollout")).Pause(v.Context(), by)
	return err
}

type signOffView struct {
	form
	Rules   registry.Rules
	Waiting []registry.Proposal
	// Drafts are the newest versions that are not yet approved, and OlderDrafts counts the others.
	Drafts      []registry.Version
	OlderDrafts int
	Running     []registry.RolloutState
	// Done is the viewer's own latest event, just after a form. It is read from the record, and never from the address.
	Done *registry.Event
}

func (s *signOffView) page() *page {
	return &page{template: "sign-off", Section: "sign-off", Title: "Sign-off", Body: s}
}

func signOffPage(v *visit) (*page, error) {
	view, err := loadSignOff(v)
	if err != nil {
		return nil, err
	}
	if v.URL.Query().Has("done") && v.who.asSigner() != nil {
		latest, err := v.portfolio.Log(v.Context(), registry.LogFilter{Actor: v.who.name, Limit: 1})
		if err != nil {
			return nil, err
		}
		if len(latest) > 0 {
			view.Done = &latest[0]
		}
	}
	return view.page(), nil
}

func loadSignOff(v *visit) (view *signOffView, err error) {
	const mostDrafts = 20
	view = &signOffView{}
	if view.Rules, err = v.portfolio.Rules(v.Context()); err != nil {
		return nil, err
	}
	if view.Waiting, err = v.portfolio.Proposals(v.Context()); err != nil {
		return nil, err
	}
	rollouts, err := v.portfolio.Rollouts(v.Context())
	if err != nil {
		return nil, err
	}
	view.Running = slices.DeleteFunc(rollouts, func(r registry.RolloutState) bool { return r.State != champion.Running })
	versions, err := v.portfolio.Models(v.Context())
	if err != nil {
		return nil, err
	}
	drafts := slices.DeleteFunc(versions, func(version registry.Version) bool { return version.Status != "draft" })
	slices.SortStableFunc(drafts, func(a, b registry.Version) int { return int(b.Run - a.Run) })
	view.Drafts = drafts[:min(len(drafts), mostDrafts)]
	view.OlderDrafts = len(drafts) - len(view.Drafts)
	return view, nil
}
