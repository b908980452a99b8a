BENCHES += bench-drain

.PHONY: bench-drain search-drain

bench-drain: $(NODE_MODULES)
	@go test ./test/drain -run '^$$' -bench BesideTheSDK -benchtime 1x -timeout 30m

# make test searches 768 seeds, one for each combination of switches.
DRAIN_SEEDS ?= 30720

search-drain:
	go test ./cosmos/gateway/internal/drainsearch -count 1 -timeout 0 -run TestNothingIsLostOrDoubled -v -seeds $(DRAIN_SEEDS)
