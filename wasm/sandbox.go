// Package wasm runs WebAssembly for Tiebreak, on wazero. A [Sandbox] runs users' JavaScript
// in QuickJS, and a [Core] runs the core as a module. Compiled modules are kept in [CacheDir].
//
// This is a low-level package. Most programs want [github.com/tiebreak-sim/tiebreak].
package wasm

import (
	"context"
	"fmt"

	"github.com/tetratelabs/wazero"

	"github.com/tiebreak-sim/tiebreak/core/script"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/wasm/internal/meter"
	"github.com/tiebreak-sim/tiebreak/wasm/internal/quickjs"
)

// Sandbox is a [script.Engine] in which scripts get Cosmos DB's server-side API, and reach
// nothing else. Its limits on steps, memory and stack trip at the same point every time.
// It is safe for concurrent use; one is enough for a process.
type Sandbox struct {
	engine *quickjs.Engine
	pool   *pool
}

// NewSandbox compiles the JavaScript engine, or loads it from the cache.
func NewSandbox(ctx context.Context) (*Sandbox, error) {
	machines, err := newPool(ctx)
	if err != nil {
		return nil, err
	}
	return &Sandbox{quickjs.New(machines), machines}, nil
}

// Load implements [script.Engine].
func (s *Sandbox) Load(file source.File) (script.Program, error) { return s.engine.Load(file) }

// Close waits for the calls in progress, and frees the sandbox. Later calls fail.
func (s *Sandbox) Close() error { return s.pool.close() }

func compileQuickJS(ctx context.Context) (*compiled, error) {
	module, err := meter.QuickJS()
	var c *compiled
	if err == nil {
		c, err = compile(ctx, wazero.NewRuntimeConfig(), "quickjs", module)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot start the JavaScript sandbox: %w", err)
	}
	return c, nil
}
