# `make demo` shows the product, `make quick` is the loop to work in, and `make test` is all that CI runs.
# A part with its own build steps keeps them in a .mk file in its folder, and adds its
# type checks to TYPECHECKS, its other tests to TESTS and its benchmarks to BENCHES.

# The release's build settings, so that every target shares one set of compiled packages.
export GOFLAGS += -trimpath
export CGO_ENABLED := 0

GOLANGCI_LINT := bin/golangci-lint-v2.15.0
NODE_MODULES := node_modules/.package-lock.json
BUILDS_A_RELEASE := TestTheFunctionsZip

.DEFAULT_GOAL := build
.PHONY: build demo quick test test-go test-race lint bench browser clean

include $(wildcard */*.mk internal/*/*.mk)

build:
	go build -o bin/ ./cmd/tiebreak

demo: build
	@bin/tiebreak run payments-incident
	@echo
	@bin/tiebreak run payments-resolved

# Every test that needs no browser, SDK or release build. With -short, long searches try fewer cases.
quick: wasm
	go test -vet=off -short -p 3 -skip '^($(BUILDS_A_RELEASE))$$' $$(go list ./... | grep -Ev '/test/(install|pipelines|sdk)(/|$$)')

# Two at a time, and those that mostly wait early, so that no core is left idle.
test:
	@$(MAKE) --no-print-directory -j2 browser test-go test-browser lint test-race $(TESTS)

# golangci-lint runs vet.
test-go: build wasm $(NODE_MODULES)
	go test -vet=off -timeout 14m ./...

# All that starts goroutines. The detector needs cgo. It is ten times as slow, so the tests that
# only measure memory or the compiler's cache stay out.
test-race: export CGO_ENABLED := 1
test-race:
	go test -vet=off -race -short -timeout 14m -skip 'MemoryIsBounded|TestCore|TestLimits|Cache' \
	  . ./cosmos/... ./functions/... ./wasm ./internal/host/parallel ./test/sdk

lint: build $(GOLANGCI_LINT) $(NODE_MODULES) $(TYPECHECKS)
	GOGC=300 $(GOLANGCI_LINT) run
	npx biome ci --error-on-warnings

bench: $(BENCHES)

# The browser tests use the system's Chromium, or the one that CHROMIUM names.
browser:
	@.ci/install-chromium

$(GOLANGCI_LINT): | build
	GOBIN="$(CURDIR)/bin" GOGC=400 go install -ldflags=-s github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(subst bin/golangci-lint-,,$@)
	mv bin/golangci-lint $@

$(NODE_MODULES): package.json package-lock.json
	npm ci

clean:
	rm -rf bin dist
