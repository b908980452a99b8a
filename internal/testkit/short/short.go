// Package short sizes the long tests for make quick, which runs them with -short.
package short

import "testing"

// Or returns the size for make quick, or else the full one.
func Or(quick, full int) int {
	if testing.Short() {
		return quick
	}
	return full
}

// Sample returns one in so many of a test's cases for make quick, and otherwise all of them.
func Sample[T any](every int, cases []T) []T {
	var taken []T
	for i := 0; i < len(cases); i += Or(every, 1) {
		taken = append(taken, cases[i])
	}
	return taken
}
