// Package sandbox holds the one JavaScript sandbox of a process. It starts with the first script,
// so that a program with none does not wait for it, and a hundred callers wait once.
package sandbox

import (
	"context"
	"fmt"
	"sync"

	"github.com/tiebreak-sim/tiebreak/core/script"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/wasm"
)

var shared = lazy{create: wasm.NewSandbox}

// Shared returns the process's engine. It takes no context, so that a command which is
// interrupted can still finish what it has begun.
func Shared() script.Engine { return &shared }

// Start starts the shared engine now, for a caller that reports a failure to do so apart from
// the faults of a script.
func Start() error {
	_, err := shared.start()
	return err
}

type lazy struct {
	create func(context.Context) (*wasm.Sandbox, error)

	mu      sync.Mutex
	started *wasm.Sandbox
}

// start does not remember a failure, whose cause may have passed by the next call.
func (l *lazy) start() (*wasm.Sandbox, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.started != nil {
		return l.started, nil
	}
	created, err := l.create(context.Background())
	if err != nil {
		return nil, err
	}
	// A sandbox boots its engine with its first script, and never tries a second time.
	// So it is kept only once it has loaded one.
	first, err := created.Load(source.File{Name: "sandbox", Text: "function first() {}"})
	if err != nil {
		_ = created.Close()
		return nil, fmt.Errorf("cannot start the JavaScript sandbox: %w", err)
	}
	first.Close()
	l.started = created
	return created, nil
}

func (l *lazy) Load(file source.File) (script.Program, error) {
	started, err := l.start()
	if err != nil {
		return nil, &script.Failure{Kind: script.Internal, Message: err.Error(), File: file.Name}
	}
	return started.Load(file)
}
