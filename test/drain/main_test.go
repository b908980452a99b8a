// Package drain runs the real command, and the real Functions app, against tiebreak serve.
package drain

import (
	"bufio"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/tiebreak-sim/tiebreak/internal/cli"
	"github.com/tiebreak-sim/tiebreak/internal/operator"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/schematest"
)

var must = draintest.Must

// TestMain puts the command on the PATH.
func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"tiebreak": func() { os.Exit(cli.Main()) }})
}

// start runs a process until the test ends.
func start(t testing.TB, cmd *exec.Cmd) {
	t.Helper()
	must(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Process.Kill(); _ = cmd.Wait() })
}

func serve(t testing.TB) *draintest.Account { return serveScenario(t, draintest.Scenario) }

// serveScenario runs tiebreak serve as a process until the test ends.
func serveScenario(t testing.TB, scenario string) *draintest.Account {
	t.Helper()
	path := filepath.Join(t.TempDir(), "account.yaml")
	must(t, os.WriteFile(path, []byte(scenario), 0o600))
	cmd := exec.Command("tiebreak", "serve", path, "--port", "0", "--format", "json")
	out, err := cmd.StdoutPipe()
	must(t, err)
	start(t, cmd)
	line, err := bufio.NewReader(out).ReadBytes('\n')
	must(t, err)
	account := &draintest.Account{T: t}
	must(t, json.Unmarshal(line, account))
	return account
}

// process is one run of tiebreak drain.
type process struct {
	*exec.Cmd
	t        testing.TB
	out, err output
}

// output can be read while it is being written.
type output struct {
	mu   sync.Mutex
	text strings.Builder
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

func startDrain(t testing.TB, a *draintest.Account, container, resolver, journal string, more ...string) *process {
	t.Helper()
	args := []string{"drain", "--endpoint", a.Endpoint(), "--database", "db", "--container", container, "--resolver", draintest.Resolver(resolver), "--journal", journal, "--format", "json"}
	p := &process{Cmd: exec.Command("tiebreak", append(args, more...)...), t: t}
	p.Env, p.Stdout, p.Stderr = append(os.Environ(), "TIEBREAK_KEY="+a.Key), &p.out, &p.err
	start(t, p.Cmd)
	return p
}

// summary waits for a drain that must succeed.
func (p *process) summary() (s operator.Summary) {
	p.t.Helper()
	if err := p.Wait(); err != nil {
		p.t.Fatalf("%v\n%.2000s\n%s", err, &p.out, &p.err)
	}
	schematest.Conforms(p.t, "drain", p.out.String())
	must(p.t, json.Unmarshal([]byte(p.out.String()), &s))
	return s
}

func newJournal(t testing.TB) string { return filepath.Join(t.TempDir(), "journal.jsonl") }

func sizeOf(path string) int64 {
	if info, err := os.Stat(path); err == nil {
		return info.Size()
	}
	return 0
}
