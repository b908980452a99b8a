# dist/tiebreak.wasm is the whole core. A page starts with tiebreak-run.wasm, which leaves out
# check, and fetches quickjs.wasm when it meets a script.

.PHONY: wasm typecheck-wasm test-parity bench-sandbox bench-core
TYPECHECKS += typecheck-wasm
TESTS += test-parity
BENCHES += bench-sandbox bench-core

wasm: dist/tiebreak-run.wasm

# The three are built together, and this one is written last.
dist/tiebreak-run.wasm: go.mod $(shell find core wasm internal/pure -mindepth 1 -name testdata -prune -o ! -name '*_test.go' -print)
	go run ./wasm/internal/build dist

typecheck-wasm: $(NODE_MODULES)
	GOOS=wasip1 GOARCH=wasm go vet ./wasm/module
	npx tsc -p wasm/internal/quickjs
	npx tsc -p web/src/runtime

test-parity: build wasm browser $(NODE_MODULES)
	node --test --test-concurrency=1 test/parity/*.test.js

bench-sandbox:
	go test ./wasm -run '^$$' -bench Sandbox

bench-core: build wasm browser $(NODE_MODULES)
	node test/parity/bench.js
