package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

const root = "../.."

func absolute(t *testing.T, path string) string {
	t.Helper()
	path, err := filepath.Abs(path)
	if err != nil {
		t.Fatal(err)
	}
	return path
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

// TestScripts runs testdata/*.txtar, in which "exits N ARGS" runs the program and
// checks its exit status. $CASES is a folder of small files that are easy to misread.
func TestScripts(t *testing.T) {
	loans, cases := absolute(t, root+"/examples/credit_data.csv"), absolute(t, "testdata/cases")
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			env.Setenv("LOANS", loans)
			env.Setenv("CASES", cases)
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exits": func(ts *testscript.TestScript, _ bool, args []string) {
				if err := ts.Exec("registry", args[1:]...); err == nil || err.Error() != "exit status "+args[0] {
					ts.Fatalf("got %v, want exit status %s", err, args[0])
				}
			},
		},
	})
}

func eachCommand(path []string, commands []*cli.Command, visit func([]string, *cli.Command)) {
	for _, c := range commands {
		here := append(slices.Clone(path), c.Name)
		visit(here, c)
		eachCommand(here, c.Subcommands, visit)
	}
}

var flagMention = regexp.MustCompile(`(?:^|[\s(\[` + "`" + `])--([a-z][a-z-]*)`)

func TestEveryCommandHasAnExampleWithFlagsThatItTakes(t *testing.T) {
	switches, app := map[string]bool{}, newApp()
	findSwitches(app.Commands, switches)
	eachCommand(nil, app.Commands, func(path []string, c *cli.Command) {
		var help strings.Builder
		status := run(t.Context(), append(slices.Clone(path), "--help"), nil, &help, &help)
		_, example, _ := strings.Cut(c.Description, "Example:")
		if status != 0 || !strings.Contains(help.String(), "Example:") || !strings.Contains(example, "registry "+strings.Join(path, " ")) {
			t.Errorf("%v: exit %d, and no example in:\n%s", path, status, &help)
		}
		var names []string
		for _, flag := range c.Flags {
			names = append(names, flag.Names()[0])
			if _, isSwitch := flag.(*cli.BoolFlag); switches[flag.Names()[0]] != isSwitch {
				t.Errorf("%v: --%s is a switch in another command, so arrange would misplace its value", path, flag.Names()[0])
			}
		}
		for _, mention := range flagMention.FindAllStringSubmatch(example, -1) {
			if len(c.Subcommands) == 0 && !slices.Contains(names, mention[1]) {
				t.Errorf("%v: its example uses --%s", path, mention[1])
			}
		}
	})
}

func TestTheGuidesToAFirstRunAndToAuditing(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	testenv.Program(t, "awk")
	if err := os.CopyFS(filepath.Join(folder, "examples"), os.DirFS(root+"/examples")); err != nil {
		t.Fatal(err)
	}
	runPage(t, folder, "guides/first-run.md")
	runPage(t, folder, "guides/audit.md") // it goes on from there
}

// runPage runs the commands of a page under docs/ in a folder, and finds in their
// output each line that the page shows of it. "..." stands for what is left out.
func runPage(t *testing.T, folder, page string) {
	t.Helper()
	bash := testenv.Program(t, "bash")
	blocks := regexp.MustCompile("(?s)```(sh|text)\n(.*?)```").FindAllStringSubmatch(readFile(t, root+"/docs/"+page), -1)
	if len(blocks) < 6 {
		t.Fatalf("only %d blocks", len(blocks))
	}
	spaces, output := regexp.MustCompile(` +`), ""
	for _, block := range blocks {
		if block[1] == "sh" {
			cmd := exec.Command(bash, "-euc", block[2])
			cmd.Dir, cmd.Env = folder, append(os.Environ(), "REGISTRY_DB=")
			printed, err := cmd.CombinedOutput()
			output = string(printed)
			if err != nil {
				t.Fatalf("%s: %v\n%s", block[2], err, output)
			}
			continue
		}
		for line := range strings.Lines(block[2]) {
			line = strings.TrimSpace(strings.TrimSuffix(strings.TrimSpace(line), "..."))
			if !strings.Contains(spaces.ReplaceAllString(output, " "), spaces.ReplaceAllString(line, " ")) {
				t.Fatalf("the page shows %s, and the output is:\n%s", strconv.Quote(line), output)
			}
		}
	}
}

func TestDemoDecidesAlikeOnBothEngines(t *testing.T) {
	t.Parallel()
	const decisions = `SELECT id, model, decision, score, reasons, arm_probability, approval_probability FROM v_decisions
		WHERE source <> 'import' ORDER BY event, applicant_key`
	var first string
	testenv.OnBothEngines(t, func(t *testing.T, db string) {
		story := succeed(t, db, "", "demo", "--seed", "1", "--at", "2025-06-15")
		if !strings.Contains(story, "promoted pd@") {
			t.Errorf("nothing was promoted:\n%s", story)
		}
		if strings.Contains(story, "outcomes are missing") || !strings.Contains(story, "drops it from the rollout") {
			t.Errorf("the story is not monitored as of its own end:\n%s", story)
		}
		suggested := regexp.MustCompile(`(?m)^  .*registry ((?:rollout|model|audit|query|monitor|experiment) .*) --db`).FindAllStringSubmatch(story, -1)
		for _, command := range suggested {
			succeed(t, db, "", strings.Fields(command[1])...)
		}
		head := succeed(t, db, "", "audit", "checkpoint")
		if _, stderr, status := attempt(t, db, "", "demo"); status != exitUsage || len(suggested) < 5 || succeed(t, db, "", "audit", "checkpoint") != head {
			t.Errorf("%d commands suggested; a second demo exits with %d: %s", len(suggested), status, stderr)
		}
		made := succeed(t, db, "", "sql", decisions, "--format", "csv", "--timeout", "5m")
		if first == "" {
			first = made
		}
		if made != first || strings.Count(made, "\n") < 50_000 {
			t.Errorf("the engines' %d and %d decisions differ", strings.Count(first, "\n"), strings.Count(made, "\n"))
		}
	})
}
