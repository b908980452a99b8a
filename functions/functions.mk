# make functions RESOLVERS=FOLDER packs your resolvers, with their check specs and samples.
# RESOLVERS may also list files. The default is the ready-made ones.
RESOLVERS ?= $(wildcard resolvers)
FUNCTIONS_ZIP ?= dist/functions.zip
FUNCTIONS_PLATFORM ?= GOOS=linux GOARCH=amd64

.PHONY: functions

functions:
	CGO_ENABLED=0 $(FUNCTIONS_PLATFORM) go build -ldflags=-s -o $(FUNCTIONS_ZIP).handler ./functions
	go run ./functions/internal/pack $(FUNCTIONS_ZIP) $(FUNCTIONS_ZIP).handler $(RESOLVERS); \
	  status=$$?; rm $(FUNCTIONS_ZIP).handler; exit $$status

TESTS += test-bicep

# With micromamba, the tests install conda-forge's build of the Bicep compiler, so that its warnings
# are the same everywhere. Without it they use the one on the PATH. BICEP=COMMAND names another.
BICEP_VERSION := 0.29.47
BICEP_FOLDER := bin/bicep-$(BICEP_VERSION)
ifndef BICEP
ifneq ($(shell command -v micromamba),)
BICEP := micromamba run --prefix ./$(BICEP_FOLDER) bicep
test-bicep: $(BICEP_FOLDER)/bin/bicep
endif
endif

.PHONY: test-bicep

test-bicep: $(NODE_MODULES)
	BICEP="$(or $(BICEP),bicep)" node --test test/bicep/bicep.test.js

# The package takes any version of .NET, and runs only on 8.
$(BICEP_FOLDER)/bin/bicep:
	micromamba create --yes --quiet --prefix ./$(BICEP_FOLDER) --override-channels --channel conda-forge \
	  bicep=$(BICEP_VERSION) dotnet=8
