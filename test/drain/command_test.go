package drain

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
)

// command starts tiebreak, signed in to the account.
func command(t *testing.T, a *draintest.Account, args ...string) *process {
	t.Helper()
	p := &process{Cmd: exec.Command("tiebreak", args...), t: t}
	p.Env = append(os.Environ(), "TIEBREAK_ENDPOINT="+a.Endpoint(), "TIEBREAK_KEY="+a.Key, "TIEBREAK_CONNECTION_STRING=")
	p.Dir, p.Stdout, p.Stderr = t.TempDir(), &p.out, &p.err
	start(t, p.Cmd)
	return p
}

// drainJSON starts a drain in the database db, with a journal of its own.
func drainJSON(t *testing.T, a *draintest.Account, args ...string) *process {
	t.Helper()
	return command(t, a, append([]string{"drain", "--database", "db", "--journal", newJournal(t), "--format", "json"}, args...)...)
}

// exits waits for the process, and returns what it printed as JSON, if it is that.
func (p *process) exits(status int) item.Value {
	p.t.Helper()
	_ = p.Wait()
	if got := p.ProcessState.ExitCode(); got != status {
		p.t.Fatalf("exit status %d, not %d\n%.3000s\n%s", got, status, &p.out, &p.err)
	}
	document, _ := item.Parse(p.out.String())
	return document
}

// prints waits until the process has printed a text, and fails if it gives up instead.
func (p *process) prints(text string) {
	p.t.Helper()
	eventually(p.t.(*testing.T), text, func() bool {
		if strings.Contains(p.err.String(), "error:") {
			p.t.Fatalf("it ended: %s", &p.err)
		}
		return strings.Contains(p.out.String()+p.err.String(), text)
	})
}

// holds requires values at paths, given as "/path=JSON".
func holds(t *testing.T, document item.Value, facts ...string) {
	t.Helper()
	for _, fact := range facts {
		text, want, _ := strings.Cut(fact, "=")
		path, err := item.ParsePath(text)
		must(t, err)
		if got := document.At(path).String(); got != want {
			t.Errorf("%s is %.300s, not %s", text, got, want)
		}
	}
}

// createFeed creates a container whose conflicts go to its feed. The settings are members of its JSON.
func createFeed(a *draintest.Account, id, settings string) item.Value {
	return a.Send("POST dbs/db/colls", fmt.Sprintf(`{"id":%q,"conflictResolutionPolicy":{"mode":"Custom"},%s}`, id, settings))
}

// collide leaves one entry: two regions insert an item with these members, and a tag each.
func collide(a *draintest.Account, container, key, members string) {
	a.Step("isolate", draintest.West)
	a.Batch(draintest.Hub, container, key, draintest.Upsert(`{`+members+`,"tags":["hub"]}`))
	a.Batch(draintest.West, container, key, draintest.Upsert(`{`+members+`,"tags":["west"]}`))
	a.Step("heal", -1)
}

func depthOf(a *draintest.Account, container string) int {
	return len(a.List(draintest.Hub, container, "conflicts"))
}

// writeResolver saves a resolver, and its spec unless that is empty.
func writeResolver(t *testing.T, script, spec string) string {
	t.Helper()
	folder := t.TempDir()
	must(t, os.WriteFile(filepath.Join(folder, "merge.js"), []byte(script), 0o600))
	if spec != "" {
		must(t, os.WriteFile(filepath.Join(folder, "merge.check.yaml"), []byte(spec), 0o600))
	}
	return filepath.Join(folder, "merge.js")
}
