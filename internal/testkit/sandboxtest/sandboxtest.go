// Package sandboxtest loads scripts for tests.
package sandboxtest

import (
	"testing"

	"github.com/tiebreak-sim/tiebreak/core/script"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/internal/host/sandbox"
)

// Engine returns the process's sandbox, or fails the test if that cannot start.
func Engine(t testing.TB) script.Engine {
	t.Helper()
	if err := sandbox.Start(); err != nil {
		t.Fatal(err)
	}
	return sandbox.Shared()
}

// Load loads a script under the name resolver.js, or fails the test.
func Load(t testing.TB, text string) script.Program {
	t.Helper()
	program, err := Engine(t).Load(source.File{Name: "resolver.js", Text: text})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(program.Close)
	return program
}
