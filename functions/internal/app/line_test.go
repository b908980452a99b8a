package app

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/drain"
	"github.com/tiebreak-sim/tiebreak/core/finding"
	"github.com/tiebreak-sim/tiebreak/cosmos"
	"github.com/tiebreak-sim/tiebreak/internal/host/sandbox"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
	"github.com/tiebreak-sim/tiebreak/internal/testkit/schematest"
)

func TestALineOfManyContainersFitsOneRecord(t *testing.T) {
	a := draintest.Start(t, draintest.Scenario)
	a.Mixed("plain", 5)
	var missing strings.Builder
	for n := range 200 {
		fmt.Fprintf(&missing, "db/missing-%d,", n)
	}
	in := newInstance(t, of(a, "TIEBREAK_CONTAINERS="+missing.String()+"db/plain"), sandbox.Start)
	_, line := in.invoke("/drain", "{}")
	if in.log.Len() > 32_768 || line.Depth != 5 {
		t.Errorf("%d bytes, depth %d", in.log.Len(), line.Depth)
	}
	if !strings.Contains(in.log.String(), `"container":"plain"`) {
		t.Error("the container with entries is not in the line")
	}
}

func TestALongLineGivesUpDetailsBeforeFigures(t *testing.T) {
	long := strings.Repeat("\x01é", 1000) // JSON takes six bytes for the first of these.
	failure := drain.Outcome{Entry: cosmos.Conflict{ItemID: "a"}, Reason: drain.Stale, Err: errors.New(long)}
	for _, c := range []struct {
		containers, failures, warnings int
		shortened, omits               bool
	}{
		{containers: 2, failures: 3, warnings: 1},
		{containers: 10, failures: 1, warnings: 1, shortened: true},
		{containers: 100, shortened: true},
		{containers: 400, shortened: true, omits: true},
	} {
		line := newLine("drain")
		line.Invocation, line.Range, line.Error = long, long, long
		for n := range c.containers {
			line.add(outcome{
				target:   &target{place: place{database: "db", container: fmt.Sprint(n)}},
				report:   cosmos.Report{Resolved: n, Discarded: n, Failed: 5, Failures: slices.Repeat([]drain.Outcome{failure}, 5)},
				warnings: []finding.Finding{{Rule: "unchecked", Message: long, Fix: long}},
			}, false)
		}
		text := line.record()
		schematest.Conforms(t, "functions-line", string(text))
		var got runLine
		draintest.Must(t, json.Unmarshal(text, &got))
		if len(text) > recordBytes || got.Shortened != c.shortened || (got.Omitted > 0) != c.omits {
			t.Errorf("%+v: %d bytes, shortened %v, %d omitted", c, len(text), got.Shortened, got.Omitted)
		}
		if got.Failed != 5*c.containers || got.Warned != c.containers || got.Omitted+len(got.Containers) != c.containers {
			t.Errorf("%+v: the totals are wrong: %d failed, %d warned, %d omitted", c, got.Failed, got.Warned, got.Omitted)
		}
		first := got.Containers[0]
		if len(first.Failures) != c.failures || len(first.Warnings) != c.warnings {
			t.Errorf("%+v: %d failures, %d warnings", c, len(first.Failures), len(first.Warnings))
		}
		if c.omits && first.Discarded != c.containers-1 {
			t.Errorf("%+v: the container that discarded most is not first", c)
		}
	}
}
