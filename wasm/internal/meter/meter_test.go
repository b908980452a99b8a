package meter

import (
	"bytes"
	"context"
	"errors"
	"strings"
	"testing"

	quickjswasi "github.com/aperturerobotics/go-quickjs-wasi-reactor"
	"github.com/tetratelabs/wazero"
)

// around makes a module whose exported function f has the given code. It imports sched_yield.
func around(code []byte) []byte {
	section := func(id byte, entries ...[]byte) []byte { return join([]byte{id}, sized(vector(entries...))) }
	return join([]byte(header),
		section(typeSection, []byte{0x60, 0, 1, i32}),
		section(importSection, join(sized([]byte("host")), sized([]byte("sched_yield")), indexed(functionKind, 0))),
		section(functionSection, number(0)),
		section(memorySection, []byte{1, 1, 1}),
		section(exportSection, join(sized([]byte("f")), indexed(functionKind, 1))),
		section(codeSection, sized(join(vector([]byte{2, i32}), code, end))))
}

var errStopped = errors.New("stopped")

// execute calls f, and stops it at the second yield.
func execute(wasm []byte) (valid bool, results []uint64, err error) {
	ctx := context.Background()
	runtime := wazero.NewRuntimeWithConfig(ctx, wazero.NewRuntimeConfigInterpreter())
	defer runtime.Close(ctx)
	yields := 0
	_, _ = runtime.NewHostModuleBuilder("host").NewFunctionBuilder().WithFunc(func() uint32 {
		if yields++; yields == 2 {
			panic(errStopped)
		}
		return 0
	}).Export("sched_yield").Instantiate(ctx)
	instance, err := runtime.Instantiate(ctx, wasm)
	if err != nil {
		return false, nil, err
	}
	results, err = instance.ExportedFunction("f").Call(ctx)
	return true, results, err
}

var (
	forever = join([]byte{opLoop, 0x40}, indexed(0x0c, 0), end, constant(0))
	// Counts to 1000. Its operands hold the byte of the loop opcode, which must be left alone.
	counting = join([]byte{opLoop, 0x40}, []byte{0x43, 3, 3, 3, 3}, drop, constant(3), drop, constant64(3<<7|3), drop,
		constant(0), constant(3), constant(3), memoryFill,
		local(0), constant(1), plus, setLocal(0), local(0), constant(1000), less, indexed(0x0d, 0), end, local(0))
)

func TestPreemptible(t *testing.T) {
	metered, _ := Preemptible(around(forever))
	if _, _, err := execute(metered); !errors.Is(err, errStopped) {
		t.Errorf("an endless loop gave %v", err)
	}
	metered, _ = Preemptible(around(counting))
	if _, results, err := execute(metered); err != nil || results[0] != 1000 {
		t.Errorf("counting gave %v, %v", results, err)
	}
	if _, err := Preemptible(around([]byte{0x12, 1})); err == nil {
		t.Error("a tail call, which loops without a loop, was accepted")
	}
}

// Code that was valid stays valid and gives the same result. No code runs for ever, or panics the pass.
func FuzzMeterCode(f *testing.F) {
	f.Add(counting)
	f.Add(join([]byte{0x02, 0x40}, constant(1), []byte{0x0e, 1, 0, 0}, end, load(i32, constant(8))))
	f.Add([]byte{0xfc, 0xff, 0x01})
	f.Fuzz(func(t *testing.T, code []byte) {
		metered, err := Preemptible(around(code))
		if err != nil || bytes.Contains(code, call(1)) {
			return
		}
		valid, got, err := execute(metered)
		if errors.Is(err, errStopped) {
			return
		}
		if bytes.ContainsAny(code, "\x23\x24") { // Only the metered module has a global.
			return
		}
		wasValid, want, wantErr := execute(around(code))
		if valid != wasValid || (err == nil) != (wantErr == nil) || err == nil && got[0] != want[0] {
			t.Errorf("metered: %v, %v; original: %v, %v", got, err, want, wantErr)
		}
	})
}

func FuzzMeterModule(f *testing.F) {
	f.Add(around(counting))
	f.Add([]byte(header + "\x0a\x05\xff\xff\xff\xff\x0f"))
	f.Fuzz(func(t *testing.T, wasm []byte) {
		if metered, err := Preemptible(wasm); err == nil {
			if _, err := parse(metered); err != nil {
				t.Errorf("its own output does not parse: %v", err)
			}
		}
	})
}

func TestQuickJSHasNoWayOutAndNoUnmeteredLoop(t *testing.T) {
	metered, err := QuickJS()
	if err != nil {
		t.Fatal(err)
	}
	m, _ := parse(metered)
	if m.sections[importSection] != nil || len(m.exports) != 1 {
		t.Errorf("imports %q, exports %v", m.sections[importSection], m.exports)
	}
	unmetered := func(m *module) (count int) {
		const fuel = 2
		for _, f := range m.functions {
			for r := (reader{rest: f.code}); len(r.rest) > 0; {
				if opcode, _ := r.instruction(); opcode == opLoop && !bytes.HasPrefix(r.rest, spend(fuel, trap)) {
					count++
				}
			}
		}
		return count
	}
	if original, _ := parse(quickjswasi.QuickJSWASM); unmetered(m) != 0 || unmetered(original) == 0 {
		t.Errorf("%d loops are not metered, of %d", unmetered(m), unmetered(original))
	}
}

func TestABuildOfAnotherLayoutIsRefused(t *testing.T) {
	for name, change := range map[string]func(*module){
		"EmitFunction:7": func(m *module) { m.sections[tableSection] = table(7) },
		"HeapGap:65536":  func(m *module) { m.sections[memorySection] = vector(indexed(0, 1)) },
		"HeapBase:99":    func(m *module) { m.sections[globalSection] = vector(join([]byte{i32, 1}, constant(99), end)) },
		"Variables:12":   func(m *module) { m.sections[dataSection] = vector(join([]byte{0}, constant(12), end, sized(nil))) },
	} {
		m, _ := parse(quickjswasi.QuickJSWASM)
		change(m)
		if err := checkLayout(m); err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("%s: %v", name, err)
		}
	}
}
