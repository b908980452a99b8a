package journal

import (
	"fmt"
	"slices"
	"testing"

	"github.com/tiebreak-sim/tiebreak/internal/testkit/draintest"
)

func TestTheIndexForgetsNothingAndKeepsLittle(t *testing.T) {
	const keys = 100_000
	x := newIndex()
	defer x.close()
	for n := range int64(2 * keys) {
		x.add(fmt.Sprint(n%keys), span{n, 1})
	}
	if len(x.pending) > pendingBytes+nodeBytes {
		t.Errorf("%d bytes are in memory", len(x.pending))
	}
	for n := int64(0); n < keys; n += 97 {
		lines, err := x.find(fmt.Sprint(n))
		draintest.Must(t, err)
		if first, second := slices.Index(lines, span{n, 1}), slices.Index(lines, span{n + keys, 1}); first < 0 || second < first {
			t.Fatalf("the key %d has %v", n, lines)
		}
	}
}
