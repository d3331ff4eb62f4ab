package registry

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

// strategyExternal is the [Version].Strategy of an outside model.
const strategyExternal = "external"

// ExternalModel describes a model that runs elsewhere, such as boosted trees.
type ExternalModel struct {
	// PBad names the attribute in which the caller sends the model's probability of bad.
	PBad string
	// Reasons names the attribute that holds its reasons, if it has any. They are
	// separated by | or ;, the weightiest first.
	Reasons string
	// File, if it has a Reader, is the model's own file. Only its name and its SHA-256 are kept.
	File File
	// Digest is that SHA-256 in hexadecimal, for a caller who does not send the file.
	Digest string
	// Scaling turns the probabilities into scores. Zero means the default.
	Scaling scorecard.Scaling
}

var digestField = fault.Named("digest", "ExternalModel.Digest")

// ImportExternal registers an outside model as the next version of the named model.
// It can then be used like any card. An application whose probability is missing, or
// outside 0 to 1, is never approved. It also returns warnings.
func (p *Portfolio) ImportExternal(ctx context.Context, by By, name string, model ExternalModel,
) (v Version, warnings []string, err error) {
	if err := checkName("a model", name); err != nil {
		return v, nil, err
	}
	if strings.TrimSpace(model.PBad) == "" {
		return v, nil, fault.Invalid("%s must name the attribute that holds the model's probability of bad",
			fault.Named("external", "ExternalModel.PBad"))
	}
	digest, err := model.digest()
	if err != nil {
		return v, nil, err
	}
	card, err := scorecard.NewExternal(strings.TrimSpace(model.PBad),
		scorecard.External{Reasons: strings.TrimSpace(model.Reasons), Digest: digest},
		cmp.Or(model.Scaling, scorecard.DefaultScaling()))
	if err != nil {
		return v, nil, fault.Invalid("%w", err)
	}
	incoming := &incomingCard{definition: card.Definition(), hasAverages: true}
	if digest == "" {
		incoming.warnings = append(incoming.warnings,
			"neither the model's file nor its digest was given, so the record cannot show which model this version is")
	}
	if strings.TrimSpace(model.Reasons) == "" {
		incoming.warnings = append(incoming.warnings,
			`every applicant whom this model declines will be told only "The estimated risk is too high". `+
				"US Regulation B asks for the specific reasons; name the attribute that holds the model's own with --reasons")
	}
	h, err := p.history(ctx)
	if err != nil {
		return v, nil, err
	}
	return p.registerImport(ctx, by, name, filepath.Base(cmp.Or(model.File.Name, "an outside model")), incoming, h)
}

// excludeExternalInputs keeps the outside models' probabilities and reasons out of a fit
// that does not name them. A card that used one would depend on that model unnoticed.
func (p *Portfolio) excludeExternalInputs(ctx context.Context, options *fitting.Options) error {
	return p.read(ctx, func(r readTx) error {
		versions, err := r.Versions(r.Portfolio.Seq(0), r.Portfolio.End())
		if err != nil {
			return err
		}
		named := columnsNamedIn(options)
		for _, v := range versions {
			if v.Row.Strategy != strategyExternal {
				continue
			}
			m, err := r.model(versionLabel(v.Row.Name, v.Row.Version))
			if err != nil {
				return err
			}
			for _, name := range []string{m.features[0], m.external.Reasons} {
				if name != "" && !holdsName(named, name) && !holdsName(options.Exclude, name) {
					options.Exclude = append(slices.Clip(options.Exclude), name)
				}
			}
		}
		return nil
	})
}

// digest returns the SHA-256 of the model's file, or "" if it is not known.
func (m ExternalModel) digest() (string, error) {
	given := strings.TrimPrefix(strings.ToLower(strings.TrimSpace(m.Digest)), "sha256:")
	if err := checkDigest(given); err != nil || m.File.Reader == nil {
		return given, err
	}
	hash := sha256.New()
	if _, err := io.Copy(hash, m.File.Reader); err != nil {
		return "", err
	}
	computed := hex.EncodeToString(hash.Sum(nil))
	if given != "" && given != computed {
		return "", fault.Invalid("%s is %s, but the file's SHA-256 is %s; check that it is the right file", digestField, given, computed)
	}
	return computed, nil
}

func checkDigest(digest string) error {
	if sum, err := hex.DecodeString(digest); digest != "" && (err != nil || len(sum) != sha256.Size) {
		return fault.Invalid("%s is %.80q; give the 64 hexadecimal digits of a SHA-256", digestField, digest)
	}
	return nil
}
