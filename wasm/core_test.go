package wasm_test

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tiebreak-sim/tiebreak/core/item"
	"github.com/tiebreak-sim/tiebreak/core/source"
	"github.com/tiebreak-sim/tiebreak/wasm"
)

// buildModules has make bring dist up to date, which under make test it has done already.
func buildModules(t *testing.T) (core, quickjs []byte) {
	t.Helper()
	const dir = "../dist"
	build := exec.Command("make", "-C", "..", "wasm")
	build.Env = append(os.Environ(), "MAKEFLAGS=")
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	core, coreErr := os.ReadFile(filepath.Join(dir, "tiebreak.wasm"))
	quickjs, quickjsErr := os.ReadFile(filepath.Join(dir, "quickjs.wasm"))
	if err := errors.Join(coreErr, quickjsErr); err != nil {
		t.Fatal(err)
	}
	return core, quickjs
}

func runRequest(scenario string) item.Value {
	return item.MustParse(`{"op":"run"}`).With("source", item.FromString(`{version: 1, account: {regions: [eastus, westus], multiWrite: true},`+scenario+`}`))
}

func TestCore(t *testing.T) {
	module, quickjs := buildModules(t)
	ctx := context.Background()
	open := func(t *testing.T, options wasm.CoreOptions) *wasm.Core {
		core, err := wasm.NewCore(ctx, module, options)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = core.Close() })
		return core
	}
	mustWork := func(t *testing.T, core *wasm.Core) {
		t.Helper()
		result, err := core.Call(ctx, item.MustParse(`{"op":"run","builtin":"payments-resolved"}`), nil)
		if err != nil || !strings.Contains(string(result), `"verdict":"pass"`) {
			t.Errorf("%.200s, %v", result, err)
		}
	}
	long := runRequest(`containers: [{id: c, partitionKey: /id}], workload: {clients: 50, rate: 10, duration: 10m, keys: 100000, mix: {upsert: 1}, item: {text: ` + strings.Repeat("x", 1000) + `}}`)
	core := open(t, wasm.CoreOptions{MemoryBytes: 48 << 20})

	t.Run("out of memory", func(t *testing.T) {
		mustWork(t, core)
		if _, err := core.Call(ctx, long, nil); !errors.Is(err, wasm.ErrLimit) || !strings.Contains(err.Error(), "48 MiB") {
			t.Error(err)
		}
		mustWork(t, core)
	})
	t.Run("out of time", func(t *testing.T) {
		short, cancel := context.WithTimeout(ctx, 20*time.Millisecond)
		defer cancel()
		if _, err := core.Call(short, long, nil); !errors.Is(err, context.DeadlineExceeded) {
			t.Error(err)
		}
		mustWork(t, core)
		if _, err := open(t, wasm.CoreOptions{Timeout: 20 * time.Millisecond}).Call(ctx, long, nil); !errors.Is(err, wasm.ErrLimit) {
			t.Error(err)
		}
	})
	t.Run("files", func(t *testing.T) {
		request := runRequest(`containers: [{id: c, partitionKey: /id, policy: {mode: Custom, resolver: a.js}}]`)
		for want, load := range map[string]source.Loader{
			"no file can be read": nil,
			"a.js: gone; find it": func(name string) (source.File, error) {
				return source.File{}, &source.Error{File: name, Message: "gone", Fix: "find it"}
			},
			"dir/a.js:2": func(name string) (source.File, error) {
				return source.File{Name: "dir/" + name, Text: "function f() {\n)"}, nil
			},
		} {
			_, err := core.Call(ctx, request, load)
			if input, ok := errors.AsType[*source.Error](err); !ok || !strings.Contains(input.Error(), want) {
				t.Errorf("%v, want %s", err, want)
			}
		}
	})
	t.Run("other files", func(t *testing.T) {
		for _, other := range [][]byte{nil, []byte("<html>"), module[:len(module)/2], quickjs} {
			if _, err := wasm.NewCore(ctx, other, wasm.CoreOptions{}); err == nil || !strings.HasPrefix(err.Error(), "cannot load the core module") {
				t.Errorf("%.10q: %v", other, err)
			}
		}
	})
}
