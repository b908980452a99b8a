// Package pipelines runs the commands of the CI examples in docs/check.md.
package pipelines

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/source"
)

const (
	faulty  = "function (incoming) { return incoming; }"
	correct = `function (incoming, existing, isTombstone, conflicting) {
		var stored = existing || conflicting[0];
		if (isTombstone) return;
		var accepted = true;
		if (!incoming) accepted = __.deleteDocument(stored._self);
		else if (incoming.payload > stored.payload) accepted = __.replaceDocument(stored._self, incoming);
		if (!accepted) throw new Error("refused");
	}`
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// commands returns the shell commands of the example that has some text in it.
func commands(t *testing.T, having string, steps item.Path) (all []string) {
	t.Helper()
	page, err := os.ReadFile("../../docs/check.md")
	must(t, err)
	for _, block := range regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(string(page), -1) {
		if !strings.Contains(block[1], having) {
			continue
		}
		root, err := source.Parse(source.File{Name: having, Text: block[1]})
		must(t, err)
		for step := range root.Value().At(steps).Elements() {
			if command := step.Field("run").Text() + step.Field("script").Text(); command != "" {
				all = append(all, command)
			}
		}
	}
	return all
}

func TestExamplesFailOnlyOnAFaultyResolver(t *testing.T) {
	repository, err := filepath.Abs("../..")
	must(t, err)
	work, bin := t.TempDir(), t.TempDir()
	must(t, os.Mkdir(filepath.Join(work, "tools"), 0o700))
	must(t, os.Mkdir(filepath.Join(work, "resolvers"), 0o700))
	must(t, os.Symlink(repository, filepath.Join(work, "tools", "tiebreak")))
	expand := strings.NewReplacer("${{ matrix.shard }}", "1", "$(Agent.TempDirectory)", bin)
	shell := func(command string) (string, error) {
		cmd := exec.Command("sh", "-c", expand.Replace(command))
		cmd.Dir = work
		cmd.Env = append(os.Environ(), "GOBIN="+bin, "PATH="+bin+string(os.PathListSeparator)+os.Getenv("PATH"))
		output, err := cmd.CombinedOutput()
		return string(output), err
	}
	for _, c := range []struct {
		having string
		steps  item.Path
		want   []string
	}{
		{"runs-on", item.Path{"jobs", "check", "steps"}, []string{"::error file=resolvers/a.js,line=1,", `"ruleId": "never-writes"`}},
		{"vmImage", item.Path{"steps"}, []string{`type="never-writes"`}},
	} {
		all := commands(t, c.having, c.steps)
		if len(all) != 1+len(c.want) {
			t.Fatalf("the example with %s has the commands %q", c.having, all)
		}
		if output, err := shell(all[0]); err != nil {
			t.Fatalf("%s: %v\n%s", all[0], err, output)
		}
		for _, script := range []string{correct, faulty} {
			must(t, os.WriteFile(filepath.Join(work, "resolvers", "a.js"), []byte(script), 0o600))
			for i, command := range all[1:] {
				output, err := shell(command)
				if _, file, redirected := strings.Cut(command, " > "); redirected {
					output, _ = shell("cat " + file)
				}
				if (err != nil) != (script == faulty) || strings.Contains(output, c.want[i]) != (script == faulty) {
					t.Errorf("%s, on %.30s: %v\n%s", command, script, err, output)
				}
			}
		}
	}
}
