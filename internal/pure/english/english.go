// Package english words the numbers in messages.
package english

import (
	"fmt"
	"strings"
)

// Count writes a number with its noun: "1 entry", "2 entries", "3 keys".
func Count(n int, noun string) string {
	stem, endsInY := strings.CutSuffix(noun, "y")
	switch {
	case n == 1:
	case endsInY && strings.TrimRight(stem, "aeiou") == stem:
		noun = stem + "ies"
	default:
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
