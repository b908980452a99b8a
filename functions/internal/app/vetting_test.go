package app

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/internal/host/sandbox"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/checkout"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
)

func TestAFailureToStartTheSandboxIsTriedAgain(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	backlog := a.Mixed("plain", 10)
	starts := 0
	in := newInstance(t, of(a, "TIEBREAK_CONTAINERS=db/plain=append.js", "TIEBREAK_SKIP_CHECK=true"), func() error {
		starts++
		if starts == 1 {
			return errors.New("no memory")
		}
		return sandbox.Start()
	})
	status, line := in.invoke("/drain", "{}")
	if status != 500 || !strings.Contains(line.Error, "no memory") || line.Depth != 10 {
		t.Errorf("%d %s", status, &in.log)
	}
	in.invoke("/drain", "{}")
	backlog.Verify("append")
}

func TestAVerdictIsKeptUntilTheKeysChange(t *testing.T) {
	// The first resolver passes, and the second is refused.
	for _, resolver := range []string{"union.js", "plain.js"} {
		a := draintest.Start(t, draintest.Scenario)
		checks := 0
		in := newInstance(t, of(a, "TIEBREAK_CONTAINERS=db/plain="+resolver), func() error {
			checks++ // Each check starts the sandbox.
			return sandbox.Start()
		})
		for n, key := range []string{"/pk", "/state"} {
			createAgain(a, "plain", key)
			in.invoke("/drain", "{}")
			in.invoke("/drain", "{}")
			if checks != n+1 {
				t.Errorf("%s: %d checks for %d keys", resolver, checks, n+1)
			}
		}
		if resolver == "union.js" && !strings.Contains(in.log.String(), "no sample has /state") {
			t.Errorf("the check did not get the new key: %s", &in.log)
		}
	}
}

func TestTheResolverIsCheckedAgainOnTheFirstItemsOfTheFeed(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	connection := "TIEBREAK_CONNECTION_STRING=AccountEndpoint=" + a.Endpoint() + ";AccountKey=" + a.Key
	in := newInstance(t, Config{Environ: []string{connection, "TIEBREAK_TIME_LIMIT=4m", "TIEBREAK_CONTAINERS=db/plain=newer.js"}}, sandbox.Start)
	for _, ending := range []string{".js", ".check.yaml"} {
		text, err := os.ReadFile(filepath.Join(checkout.Root(), "resolvers/highest-version"+ending))
		draintest.Must(t, err)
		in.pack("newer"+ending, string(text))
	}
	for _, isFilled := range []bool{false, true} {
		if isFilled {
			a.Replaces(3)
		}
		in.invoke("/drain", "{}")
		if warned := strings.Contains(in.log.String(), "taken from the conflicts feed"); warned != isFilled {
			t.Errorf("filled %t: %s", isFilled, &in.log)
		}
	}
}

func TestEveryLineHasTheWarningsOfTheCheck(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	in := newInstance(t, of(a, "TIEBREAK_CONTAINERS=db/plain=unknown.js"), sandbox.Start)
	in.pack("unknown.js", `function resolver() { getContext().getCollection().createAttachment("a", {}); }`)
	for _, function := range []string{"/drain", "/drain", "/drain-range"} {
		status, _ := in.invoke(function, `{"Data":{"range":{"version":1,"database":"db","container":"plain","range":{"id":"0","min":"","max":"FF"}}}}`)
		text := in.log.String()
		if status != 200 || !strings.Contains(text, `"rule":"unchecked"`) || !strings.Contains(text, `"warned":`) {
			t.Errorf("%s: %d %s", function, status, text)
		}
	}
}

func TestARefusalQuotesTheError(t *testing.T) {
	err := refusalOf([]finding.Finding{
		{Rule: "mild", Severity: finding.Warning, File: "r.js", Line: 1, Message: "a warning"},
		{Rule: "grave", Severity: finding.Error, File: "r.js", Line: 2, Message: "an error"},
	})
	if !strings.Contains(err.Error(), "r.js:2: an error (grave)") {
		t.Error(err)
	}
}
