// Package limits holds the real command to docs/limits.md, and to files as people save them.
package limits

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/tiebreak-sim/tiebreak/internal/cli"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"tiebreak": func() { os.Exit(cli.Main()) }})
}

// tiebreak runs a command line in a new folder that holds these files. It returns what was printed,
// and for status 2 the errors too: otherwise stderr has only timings.
func tiebreak(t *testing.T, command string, files map[string]string) (output string, status int) {
	t.Helper()
	cmd := exec.Command("tiebreak", strings.Split(command, " ")...)
	cmd.Dir = filepath.Join(t.TempDir(), "dé jà vu")
	if err := os.Mkdir(cmd.Dir, 0o700); err != nil {
		t.Fatal(err)
	}
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(cmd.Dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	var stdout, stderr strings.Builder
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); cmd.ProcessState == nil {
		t.Fatal(err)
	}
	if status = cmd.ProcessState.ExitCode(); status == 2 {
		stdout.WriteString(stderr.String())
	}
	return stdout.String(), status
}

// numbered repeats a text with each # replaced by its count, from 1.
func numbered(n int, text string) string {
	var all strings.Builder
	for i := range n {
		all.WriteString(strings.ReplaceAll(text, "#", fmt.Sprint(i+1)))
	}
	return all.String()
}

const (
	account   = "version: 1\naccount: { regions: [East US 2, West Europe], multiWrite: true }\n"
	container = account + "containers:\n  - id: c\n    partitionKey: /pk\n"
	oneItem   = container + "    items: [{ id: a, pk: p }]\n"
)

func TestRefusals(t *testing.T) {
	repeat := strings.Repeat
	for _, c := range []struct{ command, text, want string }{
		{"run f.json", repeat(" ", 16<<20+1), "larger than 16 MB"},
		{"run f.json", repeat("[", 1000), "deeper than 128 levels"},
		{"run f.yaml", "version: 1\naccount: { regions: [" + repeat("East US,", 21) + "] }", "at most 20"},
		{"run f.yaml", account + "containers:\n" + numbered(101, "  - { id: c#, partitionKey: /id }\n"), "at most 100 containers"},
		{"run f.yaml", account + "containers:\n" + numbered(3, "  - { id: c#, partitionKey: /id, partitions: 1000 }\n"), "2000 partitions"},
		{"run f.yaml", container + "steps: [" + repeat("0,", 100_001) + "]", "at most 100000"},
		{"run f.yaml", container + "steps: [{ at: 500000h, heal: all }]", "438000h"},
		{"run f.yaml", container + "    items: [{ id: a, x: " + repeat("x", 2<<20) + " }]", "the limit is 2 MB"},
		{"run f.yaml", container + "workload: { rate: 1000, duration: 1h }", "the limit is 2000000"},
		{"run f.yaml", container + "workload: { clients: 6000, duration: 1s }", "at most 10000 clients"},
		{"run f.yaml", container + "workload: { rate: 100, duration: 1h, item: { x: " + repeat("x", 4096) + " } }", "more than 2 GB"},
		{"run f.yaml", container + "    items: [" + numbered(1000, "{ id: a#, pk: p },") + "]\nworkload: { duration: 1h, mix: { scan: 1 } }", "7200000 operations"},
		{"run f.yaml", oneItem + "steps:\n" + numbered(501, "  - { at: 1s, update: { id: a, pk: p }, with: '() => #' }\n"), "more than 500 different scripts"},
		{"explore f.yaml --seeds 1000000001", oneItem, "1000000000"},
		{"check f.js --cases 100000001", "function f() {}", "from 1 to 100000000"},
		{"audit f.tf", repeat(" ", 4<<20) + "a", "larger than 4 MB"},
		{"audit f.tf", "locals { a = [" + repeat("0,", 500_000) + "] }", "more than 1000000 words and symbols"},
		{"audit f.tf", `resource "azurerm_cosmosdb_account" "a" { count = 10001 }`, "more than 10000"},
		{"plan f.tf", "locals { a = " + repeat("[", 200) + " }", "deeper than 128 levels"},
	} {
		output, status := tiebreak(t, c.command, map[string]string{strings.Fields(c.command)[1]: c.text})
		if status != 2 || !strings.Contains(output, c.want) || strings.Contains(output, "found no Cosmos DB") {
			t.Errorf("%s: want status 2 and %q, got %d and\n%.600s", c.command, c.want, status, output)
		}
	}
}

func TestHugeAnswersEndARunWithoutAVerdict(t *testing.T) {
	text := container + "    items: [{ id: a, pk: p, x: " + strings.Repeat("x", 1<<20) + " }]\nexpect: { lostWrites: 1 }\nsteps:\n" +
		numbered(200, "  - { at: #s, read: { id: a, pk: p } }\n")
	output, status := tiebreak(t, "run f.yaml", map[string]string{"f.yaml": text})
	if status != 3 || !strings.Contains(output, "stopped at step-128") || strings.Contains(output, "error[") {
		t.Errorf("got status %d and\n%s", status, output)
	}
}

// partitioned has both regions write to one item in turn while they are apart.
func partitioned(n int, hub, satellite string) map[string]string {
	return map[string]string{"f.yaml": oneItem + "steps:\n  - { at: 0s, isolate: West Europe }\n" +
		numbered(n, "  - { at: #s, name: us#, region: East US 2, "+hub+" }\n  - { at: #s, name: eu#, region: West Europe, "+satellite+" }\n") +
		"  - { at: 1h, heal: all }\n"}
}

func TestAConflictNamesOnlyTheLastWritesThatItMet(t *testing.T) {
	const patch = "patch: { id: a, pk: p }, operations: [{ op: incr, path: /n, value: 1 }]"
	output, _ := tiebreak(t, "run f.yaml --format json", partitioned(100, patch, patch))
	_, against, _ := strings.Cut(output, `"against": [`)
	against, _, _ = strings.Cut(against, "]")
	if names := strings.Fields(against); len(names) != 64 || names[63] != `"us100"` {
		t.Errorf("got %v", names)
	}
}

func TestTextShowsTenFindingsOfARule(t *testing.T) {
	const create = "create: { id: a#, pk: p }"
	output, _ := tiebreak(t, "run f.yaml", partitioned(25, create, create))
	if strings.Count(output, "warning[lww-tie]") != 10 || !strings.Contains(output, "and 15 more findings") {
		t.Error(output)
	}
}
