package meter

import (
	"encoding/binary"
	"errors"
	"fmt"

	quickjswasi "github.com/aperturerobotics/go-quickjs-wasi-reactor"

	"github.com/tiebreak-sim/tiebreak/wasm/internal/abi"
)

// stackPointer is the global in which compiled C keeps the top of its stack.
const stackPointer = 0

// QuickJS returns the JavaScript engine in the form that package abi describes.
func QuickJS() ([]byte, error) {
	m, err := parse(quickjswasi.QuickJSWASM)
	if err != nil {
		return nil, err
	}
	if err := checkLayout(m); err != nil {
		return nil, err
	}
	q := &glue{module: m, fuel: m.addGlobal()}
	if err := q.limit(); err != nil {
		return nil, err
	}
	q.dropImports()
	q.markLines()
	q.cacheBlocks()
	q.addCallbacks()
	q.addRun()
	return m.encode(), q.err
}

// glue adds the code that stands between QuickJS and its driver.
type glue struct {
	*module
	fuel, grow uint32
	err        error
}

func (q *glue) find(name string) uint32 {
	index, ok := q.exports[name]
	if !ok {
		index, ok = q.named(name)
	}
	if !ok {
		q.err = errors.Join(q.err, fmt.Errorf("this build of QuickJS has no function %s", name))
	}
	return index
}

// prepend makes a function run some code before its own.
func (q *glue) prepend(name string, code ...[]byte) {
	f := &q.functions[q.find(name)]
	f.code = join(join(code...), f.code)
}

// markLines makes the compiler note the line of every statement and operand. By itself it notes
// so few that the commonest fault of all, reading a field of null in an if, gets an earlier line.
func (q *glue) markLines() {
	for _, parser := range [...]string{"js_parse_statement_or_decl", "js_parse_unary"} {
		q.prepend(parser, local(0), call(q.find("emit_source_loc")))
	}
	// A trace blames the instruction before the next, but an interrupt comes just after a jump.
	const position = 1
	q.prepend("find_line_num", local(position), global(q.fuel), constant(abi.FuelReserve), less, plus, setLocal(position))
}

// cacheBlocks keeps small freed blocks in a list for each size, where malloc looks first. The
// allocator behind them precedes each block with its size, a multiple of 16 that counts those four bytes.
func (q *glue) cacheBlocks() {
	const sizeMax, countMax = 16 * abi.BlockSizes, 4096
	list := func(size ...[]byte) []byte {
		return join(join(size...), constant(-16), and, constant(2), shiftRight, constant(abi.FreeBlocks), plus)
	}
	count := func(change int32) []byte {
		return store(i32, constant(abi.FreeBlocks), register(abi.FreeBlocks), constant(change), plus)
	}
	wanted := list(local(0), constant(4+15), plus)
	q.prepend("malloc", constant(sizeMax-4+1), local(0), above, when(load(i32, wanted), when(
		count(-1), load(i32, wanted), store(i32, wanted, load(i32, load(i32, wanted))), leave)))

	size := load(i32, join(local(0), constant(4), minus))
	q.prepend("free", local(0), when(size, constant(sizeMax+16), less, register(abi.FreeBlocks), constant(countMax), less, and, when(
		count(1), store(i32, local(0), load(i32, list(size))), store(i32, list(size), local(0)), leave)))
}

func table(size uint32) []byte { return vector(join([]byte{0x70, 1}, number(size), number(size))) }

func register(address int32) []byte { return load(i32, constant(address)) }

func outOfMemory() []byte { return join(store(i32, constant(abi.OutOfMemory), constant(1)), trap) }

// limit makes the module trap when it runs out of steps, stack or memory. A step is one turn
// of any loop, the interpreter's included, or 16 bytes copied or filled in bulk.
func (q *glue) limit() error {
	original, length := len(q.functions), q.addGlobal()
	wanted := join(register(abi.Pages), local(0), plus)
	q.grow = q.add(signature{[]byte{i32}, []byte{i32}},
		local(0), register(abi.PagesMax), register(abi.Pages), minus, above, when(outOfMemory()),
		wanted, memorySize, above, when(wanted, memorySize, minus, memoryGrow, constant(0), less, when(outOfMemory())),
		// An earlier call may have used these pages.
		register(abi.Pages), constant(abi.PageBytes), times, constant(0), local(0), constant(abi.PageBytes), times, memoryFill,
		register(abi.Pages), store(i32, constant(abi.Pages), wanted))
	q.sections[memorySection] = vector(join([]byte{1}, number(abi.PagesAtStart), number(abi.PagesLimit+abi.PagesSpare)))

	loop := &edit{after: spend(q.fuel, trap)}
	bulk := &edit{before: join(setGlobal(length), global(length),
		global(q.fuel), global(length), constant(4), shiftRight, minus, setGlobal(q.fuel))}
	stack := &edit{after: join(global(stackPointer), constant(abi.StackFloor), less, when(trap))}
	size, grow := &edit{instead: register(abi.Pages)}, &edit{instead: call(q.grow)}
	return rewrite(q.functions[:original], func(opcode, operand uint32) *edit {
		switch opcode {
		case opLoop:
			return loop
		case opMemoryCopy, opMemoryFill:
			return bulk
		case opMemorySize:
			return size
		case opMemoryGrow:
			return grow
		case opGlobalSet:
			if operand == stackPointer {
				return stack
			}
		}
		return nil
	})
}

// dropImports answers every WASI call inside the module, so that it has no way out.
func (q *glue) dropImports() {
	const badDescriptor = 8
	q.sections[importSection] = nil
	for i := range q.functions {
		f := &q.functions[i]
		switch f.name {
		case "":
			continue
		case "proc_exit":
			f.code = trap
		case "clock_time_get":
			f.code = join(store(i64, local(2), constant64(0)), constant(0))
		case "environ_sizes_get":
			f.code = join(store(i32, local(0), constant(0)), store(i32, local(1), constant(0)), constant(0))
		default:
			f.code = constant(badDescriptor)
		}
		f.locals, f.code = vector(), join(f.code, end)
	}
}

// addCallbacks adds the C functions that QuickJS calls through its table.
func (q *glue) addCallbacks() {
	// A request too large for malloc to try would become an exception that a script can catch.
	for _, message := range [...]string{"out of memory", "string too long"} {
		q.prepend("JS_ThrowInternalError",
			load(i64, local(1)), constant64(binary.LittleEndian.Uint64([]byte(message))), equal64, when(outOfMemory()))
	}

	// record(text, length, spare) appends a record.
	field := func(offset int32) []byte { return join(local(2), constant(offset), plus) }
	record := q.add(signature{params: []byte{i32, i32, i32}},
		local(1), constant(8), plus, call(q.find("malloc")), setLocal(2),
		store(i32, field(0), register(abi.LastRecord)), store(i32, field(4), local(1)),
		field(8), local(0), local(1), memoryCopy, store(i32, constant(abi.LastRecord), local(2)))

	const context, argc, argv = 0, 2, 3
	const text = argc // Once that is no longer needed.
	native := signature{[]byte{i32, i64, i32, i32}, []byte{i64}}
	keep := join(setLocal(text), local(text), register(abi.Out), constant(0), call(record), local(context), local(text))
	emitOne := q.add(native,
		local(context), constant(abi.Out), load(i64, local(argv)), constant(0), call(q.find("JS_ToCStringLen2")),
		keep, call(q.find("JS_FreeCString")), constant64(abi.Undefined))
	var emitEach []byte
	for i := range int32(3) {
		emitEach = join(emitEach, local(argc), constant(i), above,
			when(local(context), local(1), constant(0), local(argv), constant(8*i), plus, call(emitOne), drop))
	}
	emit := q.add(native, emitEach, constant64(abi.Undefined))
	pack := q.add(native,
		local(context), constant(abi.Out), load(i64, local(argv)), constant(0), call(q.find("JS_WriteObject")),
		keep, call(q.find("js_free")), constant64(abi.Undefined))
	halt := q.add(native, trap)
	interrupt := q.add(signature{[]byte{i32, i32}, []byte{i32}}, global(q.fuel), constant(abi.FuelReserve), less)
	tracker := q.add(signature{params: []byte{i32, i64, i64, i32, i32}},
		store(i64, constant(abi.Tracker+8), local(1)), store(i64, constant(abi.Tracker+16), local(2)),
		store(i64, constant(abi.Tracker+24), local(3), widen, constant64(abi.True-1), or64),
		local(context), load(i64, constant(abi.Tracker)), constant64(abi.Undefined), constant(3), constant(abi.Tracker+8),
		call(q.find("JS_Call")), drop)

	q.sections[tableSection] = table(abi.TrackerFunction + 1)
	extend(&q.sections[elementSection], join([]byte{0}, constant(abi.EmitFunction), end,
		vector(number(emit), number(pack), number(halt), number(interrupt), number(tracker))))
}

// addRun adds run(op), and makes it the only exported function.
func (q *glue) addRun() {
	save := join(store(i32, constant(abi.Fuel), global(q.fuel)), store(i32, constant(abi.Stack), global(stackPointer)))
	is := func(op abi.Op) []byte { return join(local(0), constant(int32(op)), equal) }
	code := join(is(abi.Save), when(save, leave),
		register(abi.Fuel), setGlobal(q.fuel), register(abi.Stack), setGlobal(stackPointer),
		is(abi.Reserve), when(constant(0), call(q.grow), drop))
	for op := abi.Initialize; op < abi.OpCount; op++ {
		index := q.find(op.Export())
		s := q.signatures[q.functions[index].signature]
		var invoke []byte
		for i, kind := range s.params {
			invoke = join(invoke, load(kind, constant(abi.Args+8*int32(i))))
		}
		if invoke = join(invoke, call(index)); len(s.results) > 0 {
			if s.results[0] == i32 {
				invoke = join(invoke, widen)
			}
			invoke = store(i64, constant(abi.Result), invoke)
		}
		code = join(code, is(op), when(invoke))
	}
	run := q.add(signature{params: []byte{i32}}, code, save)
	q.sections[exportSection] = vector(
		join(sized([]byte("memory")), indexed(memoryKind, 0)), join(sized([]byte("run")), indexed(functionKind, run)))
}
