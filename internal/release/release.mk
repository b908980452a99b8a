# make release builds an archive for each platform, and their checksums.
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 windows/arm64
RELEASE ?= dist/release

.PHONY: release

release:
	go run ./internal/release '$(RELEASE)' '$(VERSION)' $(PLATFORMS)
