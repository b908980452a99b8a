BENCHES += bench-json

.PHONY: bench-json

bench-json:
	@go test ./internal/host/fastjson -run '^$$' -bench Beside
