BENCHES += bench-audit

.PHONY: bench-audit

# x-of-100 is the time for 1,000 containers over the time for 100. The target is at most 12.
bench-audit:
	go test ./internal/infra -run '^$$' -bench Scaling -benchtime 20x
