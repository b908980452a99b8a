TYPECHECKS += typecheck-resolvers
BENCHES += bench-check bench-mutants

.PHONY: typecheck-resolvers bench-check bench-mutants check-corpus

typecheck-resolvers: $(NODE_MODULES)
	npx tsc -p resolvers

bench-check: build $(NODE_MODULES)
	@go run ./test/bench/check bin/tiebreak

# Every mutant of the shipped resolvers. `make test` tries one in ten.
bench-mutants:
	go test ./resolvers -count=1 -timeout 1h -run Mutants -v -every 1

# The checker's corpus at the default number of cases, on three seeds.
check-corpus:
	go test ./core/check -count=1 -timeout 1h -run 'Resolvers|OneEdit' -seeds 3 -cases 0
