package drain

import (
	"flag"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/schematest"
	"github.com/tiebreak-sim/tiebreak/wasm"
)

var update = flag.Bool("update", false, "rewrite the expected output in the scripts")

// varying matches what differs from run to run: times, the cost of a drain, and its name.
var varying = regexp.MustCompile(`\d{4}-\d\d-\d\d \d\d:\d\d:\d\d|\d+ requests, \d+ RU|\d{8}-\d{6}-[a-z2-7]{6}`)

// TestTranscripts runs the scripts that need an account. Each starts with one of every kind of entry in "carts".
func TestTranscripts(t *testing.T) {
	paths, err := filepath.Glob("testdata/*.txtar")
	must(t, err)
	for _, path := range paths {
		a := draintest.Start(t, draintest.Scenario)
		a.Mixed("carts", 7)
		testscript.Run(t, testscript.Params{
			Files: []string{path}, UpdateScripts: *update,
			Setup: func(env *testscript.Env) error {
				env.Vars = append(env.Vars, "TIEBREAK_ENDPOINT="+a.Endpoint(), "TIEBREAK_KEY="+a.Key, "XDG_STATE_HOME="+filepath.Join(env.WorkDir, "state"),
					"TIEBREAK_CACHE="+wasm.CacheDir(), "RESOLVERS="+filepath.Dir(draintest.Resolver("union")))
				return nil
			},
			Cmds: map[string]func(*testscript.TestScript, bool, []string){
				// run STATUS ARGS... runs the command, and leaves its output, with what varies masked, in the file "out".
				"run": func(ts *testscript.TestScript, _ bool, args []string) {
					got := 0
					if exit, ok := ts.Exec("tiebreak", args[1:]...).(interface{ ExitCode() int }); ok {
						got = exit.ExitCode()
					}
					if strconv.Itoa(got) != args[0] {
						ts.Fatalf("exit status %d", got)
					}
					ts.Check(os.WriteFile(ts.MkAbs("out"), []byte(varying.ReplaceAllString(ts.ReadFile("stdout")+ts.ReadFile("stderr"), "...")), 0o600))
				},
				// keep NAME FIELD sets a variable to a field of the last command's JSON.
				"keep": func(ts *testscript.TestScript, _ bool, args []string) {
					ts.Setenv(args[0], item.MustParse(ts.ReadFile("stdout")).Field(args[1]).Text())
				},
				"conforms": func(ts *testscript.TestScript, _ bool, args []string) {
					schematest.Conforms(t, args[0], ts.ReadFile("stdout"))
				},
			},
		})
	}
}
