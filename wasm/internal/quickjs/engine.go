// Package quickjs runs scripts on the metered QuickJS module. It is pure Go over a [Host],
// and is itself part of the core module, so scripts behave alike natively, in wazero and
// in a browser.
package quickjs

import (
	_ "embed"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"

	"github.com/tiebreak-sim/tiebreak/core/script"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/wasm/internal/abi"
)

// The limits that are the driver's. Those on memory and stack are in package abi.
const (
	sourceBytesMax = 1 << 20
	sentBytesMax   = 16 << 20             // The links and bodies of one run's document calls, together.
	recordBytesMax = sentBytesMax + 1<<20 // All that it emits before it next returns to the driver.
)

const outOfMemory = "ran out of memory: a script may hold 64 MiB, and send 16 MiB in its document calls"

var (
	//go:embed prelude.js
	prelude string
	//go:embed helpers.js
	helpers string
)

// The prelude's steps.
const (
	stepStart = iota
	stepAnswer
	stepSucceeded
	stepThrew
	stepLocate
	stepFinish
	stepTracker
)

// The flags of JS_Eval.
const (
	evalStrict      = 1 << 3
	evalCompileOnly = 1 << 5
)

// scriptName is what QuickJS calls the user's file, so that no result depends on its real name.
const scriptName = "<script>"

// realm is an engine that has been set up: its memory, and some addresses in it.
type realm struct {
	memory                 *snapshot
	runtime, context, step uint64
	names                  []string // The property names that QuickJS predefines, by number.
}

// Engine implements [script.Engine].
type Engine struct {
	host Host
	base func() (realm, error)
}

// New returns an engine, which first uses its host when it loads a script.
func New(host Host) *Engine {
	e := &Engine{host: host}
	e.base = sync.OnceValues(e.boot)
	return e
}

// boot runs on the host's first machine, whose memory is still as the module declares it.
func (e *Engine) boot() (realm, error) {
	c, err := e.host.Acquire()
	if err != nil {
		return realm{}, err
	}
	defer e.host.Release(c)
	var r realm
	c.set(abi.Pages, abi.SpareTop/abi.PageBytes)
	c.refill(abi.StackTop, abi.PagesLimit, script.StepsMax)
	c.run(abi.Initialize)
	r.runtime = c.run(abi.NewRuntime)
	r.context = c.run(abi.NewContext, r.runtime)
	setUp := r.eval(c, prelude, "prelude", evalStrict)
	r.step = r.call(c, setUp,
		c.run(abi.NewFunction, r.context, abi.EmitFunction, 0, 1, 0, 0),
		c.run(abi.NewFunction, r.context, abi.PackFunction, 0, 1, 0, 0),
		c.run(abi.NewFunction, r.context, abi.HaltFunction, 0, 0, 0, 0),
		c.run(abi.NewArrayBuffer, r.context, abi.Hits, script.HitsMax, 0, 0, 0),
		r.eval(c, helpers, "helpers", evalStrict))
	tracker := r.call(c, r.step, stepTracker)
	c.store(abi.Tracker, tracker)
	c.run(abi.SetRejectionTracker, r.runtime, abi.TrackerFunction, 0)
	c.run(abi.SetInterruptHandler, r.runtime, abi.InterruptFunction, 0)
	c.run(abi.FreeValue, r.context, setUp)
	if c.trapped || tracker == abi.Exception {
		return realm{}, errors.New("the JavaScript engine did not start")
	}
	r.memory = c.snapshot()
	r.names = r.predefinedNames(c)
	return r, nil
}

// predefinedNames reads QuickJS's first atoms, up to the first that is a symbol.
func (r *realm) predefinedNames(c *Machine) []string {
	names := []string{""}
	for !c.trapped {
		address := c.run(abi.AtomText, r.context, abi.Out, uint64(len(names)))
		name := make([]byte, uint8(c.load(abi.Out)))
		if c.Read(uint32(address), name); string(name) == "Symbol.toPrimitive" {
			break
		}
		names = append(names, string(name))
	}
	return names
}

func (r *realm) eval(c *Machine, text, name string, flags uint64) uint64 {
	return c.withText([]byte(text+"\x00"+name), func(address uint64) uint64 {
		return c.run(abi.Eval, r.context, address, uint64(len(text)), address+uint64(len(text))+1, flags)
	})
}

func (r *realm) call(c *Machine, function uint64, args ...uint64) uint64 {
	c.store(abi.Argv, args...)
	return c.run(abi.Call, r.context, function, abi.Undefined, uint64(len(args)), abi.Argv)
}

// program implements [script.Program]. It holds no machine, only the state to put one in.
type program struct {
	realm
	host     Host
	file     string
	lines    int
	entry    script.Entry
	packs    bool   // Its items may leave the machine in binary form, which takes no notice of toJSON.
	terse    bool   // See showsArity.
	topLevel uint64 // A function that runs the file's top level, and returns the entry.
}

func (p *program) Entry() script.Entry { return p.entry }

func (p *program) Close() {}

func (p *program) failure(kind script.FailureKind, line int, message string) *script.Failure {
	return &script.Failure{Kind: kind, Message: message, File: p.file, Line: line}
}

// lineIn returns the innermost of the script's lines in a stack trace, or 0.
func (p *program) lineIn(trace string) int {
	_, rest, _ := strings.Cut(trace, scriptName+":")
	digits, _, _ := strings.Cut(rest, ":")
	line, _ := strconv.Atoi(digits)
	return min(max(line, 0), p.lines)
}

// Load implements [script.Engine]. The file's top level runs again in every call, since it
// too may read the clock.
func (e *Engine) Load(file source.File) (script.Program, error) {
	text := file.Clean().Text
	p := &program{host: e.host, file: file.Name, lines: strings.Count(strings.TrimSuffix(text, "\n"), "\n") + 1}
	if len(text) > sourceBytesMax {
		return nil, p.failure(script.Limit, 0, fmt.Sprintf("the script is %d bytes, and the limit is 1 MiB", len(text)))
	}
	var err error
	if p.realm, err = e.base(); err != nil {
		return nil, p.failure(script.Internal, 0, err.Error())
	}
	machine, err := e.host.Acquire()
	if err != nil {
		return nil, p.failure(script.Internal, 0, err.Error())
	}
	defer e.host.Release(machine)

	p.packs = strings.Count(text, "JSON") == strings.Count(text, "JSON.") && !strings.Contains(text, "new Date")
	p.terse = showsArity(text)
	text, name, wrapped := nameEntry(text, &p.entry)
	r := &run{program: p, Machine: machine}
	// On its own first, where it cannot close the function around it and open another.
	if r.compile(text, evalCompileOnly); r.result.Failure == nil && name == "" {
		return nil, p.failure(script.Syntax, 1,
			"the script defines no function: write function resolve(incomingItem, existingItem, isTombstone, conflictingItems) { ... }")
	}
	if r.result.Failure == nil && wrapped {
		r.result.Failure = p.lookInsideWrapper(machine, text)
	}
	if r.result.Failure == nil {
		p.topLevel = r.compile(returning(text, name), 0)
	}
	if r.result.Failure != nil {
		return nil, r.result.Failure
	}
	p.memory = r.snapshot()
	return p, nil
}

// returning gives a function that runs a script's top level, and then returns an expression's value.
func returning(text, expression string) string {
	return "(function () { " + text + "\n;return " + expression + " })"
}

func (r *run) compile(text string, flags uint64) uint64 {
	r.restore(r.memory)
	value := r.eval(r.Machine, text, scriptName, flags)
	if r.settle(value); r.result.Failure != nil && r.result.Failure.Kind == script.Threw {
		r.result.Failure.Kind = script.Syntax
	}
	return value
}
