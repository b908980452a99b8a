package spans

import (
	"math/rand/v2"
	"testing"
)

// The oracle is a set of 64 numbers as the bits of one word.
func TestSetsAgreeWithBits(t *testing.T) {
	chance := rand.New(rand.NewPCG(1, 1))
	random := func() (set Set, bits uint64) {
		for range chance.IntN(6) {
			from := chance.Uint64N(56)
			to := from + chance.Uint64N(9)
			set, bits = set.Plus(Of(from, to)), bits|(1<<(to-from)-1)<<from
		}
		return set, bits
	}
	for range 2000 {
		a, x := random()
		b, y := random()
		for want, got := range map[uint64]Set{x | y: a.Plus(b), x &^ y: a.Minus(b), x & y: a.Within(b)} {
			for n := range uint64(64) {
				if got.Has(n) != (want>>n&1 == 1) {
					t.Fatalf("%v and %v give %v, which is wrong at %d", a, b, got, n)
				}
			}
			for i := 1; i < len(got); i++ {
				if got[i].From <= got[i-1].To {
					t.Fatalf("%v has spans that touch", got)
				}
			}
		}
	}
}
