// Package transcripts runs the real command on the scripts under testdata, one folder a command.
// To accept changed output: go test ./test/transcripts -update
package transcripts

import (
	"errors"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/tiebreak-sim/tiebreak/internal/cli"
	"github.com/tiebreak-sim/tiebreak/wasm"
)

var update = flag.Bool("update", false, "rewrite the expected output in the scripts")

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"tiebreak": func() { os.Exit(cli.Main()) }})
}

func TestTranscripts(t *testing.T) {
	folders, err := os.ReadDir("testdata")
	if err != nil {
		t.Fatal(err)
	}
	root, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	for _, folder := range folders {
		t.Run(folder.Name(), func(t *testing.T) {
			testscript.Run(t, testscript.Params{
				Dir:           filepath.Join("testdata", folder.Name()),
				UpdateScripts: *update,
				Cmds:          map[string]func(*testscript.TestScript, bool, []string){"exits": exits},
				Setup: func(env *testscript.Env) error {
					env.Setenv("REPO", root)
					env.Setenv("TIEBREAK_CACHE", wasm.CacheDir())
					return nil
				},
			})
		})
	}
}

// exits runs a command and requires an exact status: exits 2 tiebreak run missing.yaml
func exits(ts *testscript.TestScript, _ bool, args []string) {
	want, err := strconv.Atoi(args[0])
	ts.Check(err)
	got := 0
	err = ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		got = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if got != want {
		ts.Fatalf("exit status %d, want %d", got, want)
	}
}
