# build and test need only Go. docs/development.md says what the other targets need.

VERSION   ?= $(shell git describe --tags --always --dirty 2>/dev/null)
TESTFLAGS ?=
FUZZTIME  ?= 1m
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 windows/arm64
GOLANGCI  ?= go run github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
APIDIFF   ?= go run golang.org/x/exp/cmd/apidiff@v0.0.0-20261121134650-e1094eeca1b5
MODULE     = github.com/pcepscope/pcepscope
RELEASED   = 69baf31

# Go builds the program with this profile by itself. Tests and vet turn that off, or all would be compiled twice.
PROFILE = cmd/pcepscope/default.pgo
NO_PGO  = GOFLAGS="$$(go env GOFLAGS) -pgo=off"
PROFILED = $(NO_PGO) go test -trimpath -run '^$$' -o bin/profiled
BUILD   = CGO_ENABLED=0 go build -trimpath -ldflags '-s -w -X main.release=$(VERSION)'
PACKAGING = cmd/pcepscope/packaging
SHA256  = $(if $(shell command -v sha256sum),sha256sum,shasum -a 256)

.PHONY: build test lint lint-go lint-viewer api bench pgo fuzz dist generate clean

build:
	$(BUILD) -o bin/ ./cmd/pcepscope

test:
	$(NO_PGO) go test $(TESTFLAGS) ./...

lint: lint-go lint-viewer

lint-go:
	$(NO_PGO) go vet ./...
	$(NO_PGO) $(GOLANGCI) run ./...

lint-viewer:
	cd export/viewer && npm ci --no-audit --no-fund && npm run lint && npm run typecheck

# The source of a release, from the history.
bin/released/%/go.mod:
	mkdir -p $(@D)
	git archive -o $(@D)/source.tar $*
	tar -C $(@D) -xf $(@D)/source.tar

# apidiff exits with 0 whatever it finds.
api: $(RELEASED:%=bin/released/%/go.mod)
	@set -e; for commit in $(RELEASED); do \
		(cd bin/released/$$commit && $(APIDIFF) -m -w api $(MODULE)); \
		$(NO_PGO) $(APIDIFF) -m -incompatible bin/released/$$commit/api $(MODULE) > bin/released/$$commit/lost; \
		if grep '^- ' bin/released/$$commit/lost; then echo "the Go API of $$commit is broken"; exit 1; fi; \
		echo "the Go API of $$commit holds"; \
	done

LAST_RELEASE = bin/released/$(lastword $(RELEASED))
bench: build $(LAST_RELEASE)/go.mod
	$(MAKE) -C $(LAST_RELEASE) build VERSION=$(lastword $(RELEASED))
	go build -o bin/ ./samples/internal/bench
	bin/bench -binary bin/pcepscope -released $(LAST_RELEASE)/bin/pcepscope -dir bin/captures $(BENCHFLAGS)

# The profile only guides the compiler, so one that is out of date costs a little speed and nothing else.
pgo:
	go run ./samples/internal/bench -generate
	$(PROFILED) -bench Churn -benchtime 10x -cpuprofile bin/churn.prof ./cmd/pcepscope
	$(PROFILED) -bench Monitor -benchtime 2x -cpuprofile bin/monitor.prof ./cmd/pcepscope
	go tool pprof -proto bin/churn.prof bin/monitor.prof > $(PROFILE)

# Go fuzzes one target at a time, and unchecked would spend that time minimizing large inputs.
fuzz:
	@set -e; export $(NO_PGO); for package in $$(go list ./...); do \
		targets=$$(go test -list '^Fuzz' $$package); \
		for target in $$(echo "$$targets" | grep '^Fuzz'); do \
			echo "$$package $$target"; \
			go test -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 10x $$package; \
		done; \
	done

# Each archive has the binary, the docs, manual pages, completions and the licenses of what is linked.
dist: build
	rm -rf dist
	@set -e; for platform in $(PLATFORMS); do \
		export GOOS=$${platform%/*} GOARCH=$${platform#*/}; name=pcepscope-$(or $(VERSION),devel)-$$GOOS-$$GOARCH; \
		echo $$name; \
		$(BUILD) -o dist/$$name/ ./cmd/pcepscope; \
		cp -R README.md docs cmd/pcepscope/completions dist/$$name; \
		sh $(PACKAGING)/notices.sh > dist/$$name/THIRD-PARTY-NOTICES; \
		bin/pcepscope help --man dist/$$name/man; \
		if [ $$GOOS = linux ]; then \
			mkdir dist/$$name/monitor; cp $(PACKAGING)/pcepscope-monitor.* $(PACKAGING)/prometheus-rules.yml dist/$$name/monitor; \
			sh $(PACKAGING)/deb.sh dist/$$name $(or $(VERSION),devel) $$GOARCH dist; \
		fi; \
		if [ $$GOOS = windows ]; then (cd dist && zip -qr $$name.zip $$name); \
		else tar -C dist -czf dist/$$name.tar.gz $$name; fi; \
		rm -r dist/$$name; \
	done
	cd dist && $(SHA256) pcepscope[-_]* > SHA256SUMS

generate:
	go generate ./...

clean:
	rm -rf bin dist export/viewer/node_modules
