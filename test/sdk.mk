TESTS += test-sdk
BENCHES += bench-serve

.PHONY: test-sdk bench-serve

# The tests with azcosmos, in the same folder, are part of `go test ./...`.
test-sdk: build $(NODE_MODULES)
	node --test test/sdk/javascript.test.js

bench-serve: build $(NODE_MODULES)
	go run ./test/sdk/bench
