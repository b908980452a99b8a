// Package manual runs the examples of the README and of docs/, and follows their links.
//
// A block of YAML or JavaScript whose first line is a comment with a file name is saved under that
// name, and a scenario among them must pass. In a console block, each "$ tiebreak" line is run beside
// those files, and must print the lines below it, where ... stands for any. Pages whose commands need
// a server or a browser are tested with their part.
package manual

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/tiebreak-sim/tiebreak/internal/cli"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"tiebreak": func() { os.Exit(cli.Main()) }})
}

var (
	fenced   = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```$")
	fileName = regexp.MustCompile(`^(?:#|//) ([\w.-]+\.(?:yaml|js))\n`)
	link     = regexp.MustCompile(`\]\(([^):]*?)(?:#([^)]*))?\)`)
	heading  = regexp.MustCompile(`(?m)^#+ (.*)$`)
	unsaid   = regexp.MustCompile(`[^\w -]`)
)

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestExamples(t *testing.T) {
	pages := []string{
		"README.md", "docs/scenarios.md", "docs/explore.md", "docs/consistency.md", "docs/troubleshooting.md", "docs/check.md",
		"docs/resolvers.md", "docs/scripts.md",
	}
	for _, page := range pages {
		folder, ran := t.TempDir(), 0
		tiebreak := func(args ...string) (string, error) {
			cmd := exec.Command("tiebreak", args...)
			cmd.Dir, ran = folder, ran+1
			output, err := cmd.CombinedOutput()
			return string(output), err
		}
		for _, block := range fenced.FindAllStringSubmatch(read(t, "../../"+page), -1) {
			language, text := block[1], block[2]
			if name := fileName.FindStringSubmatch(text); name != nil {
				if err := os.WriteFile(filepath.Join(folder, name[1]), []byte(text), 0o600); err != nil {
					t.Fatal(err)
				}
				if strings.Contains(text, "\naccount:") {
					if output, err := tiebreak("run", name[1]); err != nil {
						t.Errorf("%s, %s: %v\n%s", page, name[1], err, output)
					}
				}
			}
			for _, session := range strings.Split("\n"+text, "\n$ tiebreak ")[1:] {
				command, want, _ := strings.Cut(session, "\n")
				if got, _ := tiebreak(strings.Fields(command)...); language != "console" || !shows(got, want) {
					t.Errorf("%s: tiebreak %s printed\n%s", page, command, got)
				}
			}
		}
		if ran == 0 {
			t.Errorf("%s has no example", page)
		}
	}
}

func shows(got, want string) bool {
	pattern := strings.ReplaceAll(regexp.QuoteMeta(strings.TrimSpace(want)+"\n"), `\.\.\.`+"\n", `(?:.*\n)*`)
	return regexp.MustCompile(`\A\s*` + pattern + `\z`).MatchString(got)
}

func TestAnOutdatedExampleIsCaught(t *testing.T) {
	if !shows("a\nb\nc\n", "a\n...\nc") || shows("a\nb\nc\n", "a\nc") || shows("a\nb\n", "...\na") {
		t.Error("shows is wrong")
	}
}

func TestLinks(t *testing.T) {
	pages, _ := filepath.Glob("../../docs/*.md")
	readme := read(t, "../../README.md")
	for _, page := range append(pages, "../../README.md", "../../CONTRIBUTING.md") {
		if name := filepath.Base(page); strings.Contains(page, "docs/") && !strings.Contains(readme, fmt.Sprintf("(docs/%s)", name)) {
			t.Errorf("the README does not list %s", name)
		}
		for _, found := range link.FindAllStringSubmatch(fenced.ReplaceAllString(read(t, page), ""), -1) {
			target, anchor := page, found[2]
			if found[1] != "" {
				target = filepath.Join(filepath.Dir(page), found[1])
			}
			if _, err := os.Stat(target); err != nil || anchor != "" && !hasHeading(read(t, target), anchor) {
				t.Errorf("%s: the link %s leads nowhere", page, found[0])
			}
		}
	}
}

func hasHeading(page, anchor string) bool {
	for _, title := range heading.FindAllStringSubmatch(page, -1) {
		if strings.ReplaceAll(unsaid.ReplaceAllString(strings.ToLower(title[1]), ""), " ", "-") == anchor {
			return true
		}
	}
	return false
}
