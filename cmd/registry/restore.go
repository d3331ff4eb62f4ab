package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/registry"
)

func restoreCommand() *cli.Command {
	return command{
		name: "restore", args: "BACKUP", summary: "replace the registry by a backup", opensItself: true,
		about: `The backup is verified first, and left unchanged. A SQLite registry must not be
in use; its file, sound or damaged, is kept under another name. A PostgreSQL
database must be empty. Tokens revoked and people erased since the backup come
back, and the output says what to do about them.`,
		example: "registry restore registry-2025-03-31.db",
		run: func(c *call) error {
			r, err := registry.Restore(c.ctx, c.arg(0), cmp.Or(c.address(), defaultDB))
			if err != nil {
				return err
			}
			steps := c.stepsAfterRestore(r)
			c.out.Show(struct {
				*registry.Restoration
				ToDo []string `json:"to_do"`
			}{r, steps}, func() {
				c.out.Line("Restored %s, which verifies. Its last write was at %s UTC.", c.arg(0), r.LastWrite.Format(time.DateTime))
				c.out.Break()
				c.out.Line("Before serving again:")
				for i, step := range steps {
					c.out.Line("%d. %s", i+1, step)
				}
			})
			return nil
		},
	}.build()
}

// stepsAfterRestore says how to redo what the restore has undone.
func (c *call) stepsAfterRestore(r *registry.Restoration) (steps []string) {
	if r.Since == nil {
		valid := "It has no valid token."
		if len(r.ValidTokens) > 0 {
			valid = "These are valid: " + strings.Join(r.ValidTokens, ", ") + "."
		}
		steps = []string{
			"Revoke again each token that was revoked since the backup, with `registry token revoke NAME`. " + valid,
			"Erase again everyone who was erased since the backup, from your own list of requests.",
			"Send again the decisions, outcomes and other writes made since. Tokens created since must be created again.",
		}
	} else {
		steps = c.stepsSince(r.Since, r.Replaced)
	}
	if r.Replaced != "" {
		steps = append(steps, "The former registry is kept as "+r.Replaced+". Erasure does not reach it, so delete "+r.Replaced+"* once all is well.")
	}
	return steps
}

func (c *call) stepsSince(since *registry.SinceBackup, replaced string) (steps []string) {
	restored := ""
	if c.cli.String("db") != "" {
		restored = ` --db "` + c.address() + `"` // a file's path, so it holds no password
	}
	for _, name := range since.RevokedTokens {
		steps = append(steps, "The token "+name+" was revoked since the backup, and is valid again: `registry token revoke "+name+restored+"`")
	}
	for _, portfolio := range slices.Sorted(maps.Keys(since.Erased)) {
		ids, list := since.Erased[portfolio], replaced+".erased-"+portfolio+".jsonl"
		step := "Erase again the " + plural.Of(len(ids), "applicant") + " erased since the backup: "
		if err := writeIDs(list, ids); err != nil {
			c.warn("cannot list the erased applicants in a file: " + err.Error())
			steps = append(steps, step+"in the portfolio "+portfolio+", "+strings.Join(ids, ", "))
			continue
		}
		steps = append(steps, step+"`registry erase --portfolio "+portfolio+" --file \""+list+"\" --include-open --reason restored"+restored+"`")
	}
	if len(steps) == 0 {
		steps = append(steps, "No token was revoked and nobody was erased since the backup, so there is nothing to redo about those.")
	}
	if since.Events > 0 {
		steps = append(steps, "Send again what the "+plural.Of(int(since.Events), "event")+" since the backup recorded: "+
			"`registry audit log --db \""+replaced+"\"` lists them, a portfolio at a time.")
	}
	return steps
}

// writeIDs writes JSON Lines, in which any id reads back exactly as it is.
func writeIDs(path string, ids []string) error {
	var lines bytes.Buffer
	encoder := json.NewEncoder(&lines)
	for _, id := range ids {
		if err := encoder.Encode(map[string]string{"id": id}); err != nil {
			return err
		}
	}
	return os.WriteFile(path, lines.Bytes(), 0o600)
}
