package meter

import (
	"fmt"

	"github.com/tiebreak-sim/tiebreak/wasm/internal/abi"
)

// layout is where the linker put things in one build of QuickJS. Package abi has the same
// numbers as constants, since the driver needs them and has no module to read.
type layout struct {
	Variables    uint32 // The address of the last data segment, which holds all that is not constant.
	HeapBase     uint32 // The first value of the stack pointer.
	HeapGap      uint32 // The size of memory at the start.
	EmitFunction uint32 // The size of the table of functions.
}

func layoutOf(m *module) (l layout, err error) {
	globals := reader{rest: m.sections[globalSection]}
	globals.take(4) // The count, then the first one's type, its mutability and i32.const.
	l.HeapBase = globals.number()

	tables := reader{rest: m.sections[tableSection]}
	tables.take(3) // The count, the type and the kind of limits.
	l.EmitFunction = tables.number()

	memories := reader{rest: m.sections[memorySection]}
	memories.take(2) // The count and the kind of limits.
	l.HeapGap = memories.number() * abi.PageBytes

	data := reader{rest: m.sections[dataSection]}
	data.each(func() {
		data.take(2) // The kind, and i32.const.
		l.Variables = data.number()
		data.take(1)
		data.sized()
	})
	for _, r := range []reader{globals, tables, memories, data} {
		if r.err != nil {
			return l, r.err
		}
	}
	return l, nil
}

// checkLayout refuses a build that package abi does not describe. With a wrong address the
// driver would overwrite QuickJS's data, or leave part of it to pass from one call to the next.
func checkLayout(m *module) error {
	const advice = "see \"Upgrading QuickJS\" in CONTRIBUTING.md"
	found, err := layoutOf(m)
	if err != nil {
		return err
	}
	if want := (layout{abi.Variables, abi.HeapBase, abi.HeapGap, abi.EmitFunction}); found != want {
		return fmt.Errorf("this build of QuickJS has the layout %+v, and package abi says %+v; %s", found, want, advice)
	}
	// The registers take the place of the original stack, which ends where the heap begins.
	const stackBytes, slack = 64 << 10, 1 << 10
	if dataEnd := found.HeapBase - stackBytes; abi.Registers < dataEnd || abi.Registers >= dataEnd+slack {
		return fmt.Errorf("this build of QuickJS needs abi.Registers to be %#x; %s", (dataEnd+slack-1)/slack*slack, advice)
	}
	return nil
}
