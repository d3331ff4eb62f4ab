package main

import (
	"cmp"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/cmd/registry/internal/pages"
	"github.com/scorebook/scorebook/internal/fault"
)

func extensionOf(path string) string {
	return strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
}

// isWorkbookName reports whether a spreadsheet would expect a workbook in a file of this name.
func isWorkbookName(path string) bool {
	return slices.Contains([]string{"xlsx", "xls", "xlsm", "xlsb", "ods"}, extensionOf(path))
}

func checkWorkbookName(path string) error {
	if extension := extensionOf(path); extension != "xlsx" {
		return fault.Invalid("a workbook is written as .xlsx, not .%s; change the name given to --output", extension)
	}
	return nil
}

// writePack is `audit report` for an output that is a workbook. Either is the name that was given without a flag.
func (c *call) writePack(either, model, rollout string, asOf time.Time, path string) error {
	if err := checkWorkbookName(path); err != nil {
		return err
	}
	if rollout != "" || !asOf.IsZero() || (either == "") == (model == "") {
		return fault.Invalid("a workbook is one model's validation pack, as it stands today; " +
			"for example: registry audit report pd@3 --output pd-3.xlsx")
	}
	file, err := pages.ModelWorkbook(c.ctx, c.portfolio, cmp.Or(either, model))
	if err != nil {
		return err
	}
	return c.writeTo(path, func(w io.Writer) error {
		_, err := w.Write(file)
		return err
	})
}
