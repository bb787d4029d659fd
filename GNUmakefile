VERSION    ?= 0.1.0
PLUGIN_DIR ?= $(HOME)/.terraform.d/plugins
FUZZTIME   ?= 5m
PACKAGES   ?= ./...

PLATFORM := $(shell go env GOOS)_$(shell go env GOARCH)
BINARY   := terraform-provider-oidc_v$(VERSION)$(shell go env GOEXE)
RACE     := $(if $(filter 1,$(shell go env CGO_ENABLED)),-race)
# Starts a recipe line that needs Terraform or OpenTofu.
WITH_CLI := TF_ACC_TERRAFORM_PATH="$$(scripts/find-cli.sh)" && export TF_ACC_TERRAFORM_PATH &&

.PHONY: build install demo test messages interop consumers bench fuzz lint vuln docs check-docs snapshot release

build:
	CGO_ENABLED=0 go build -trimpath -ldflags '-s -w -X main.version=$(VERSION)' -o .bin/$(BINARY) .

# Each CLI looks under the name of its own registry. A running provider's file can be removed but not overwritten.
install: build
	@for host in registry.terraform.io registry.opentofu.org; do \
		dir="$(PLUGIN_DIR)/$$host/terraformprovideroidc/oidc/$(VERSION)/$(PLATFORM)"; \
		mkdir -p "$$dir" && rm -f "$$dir/$(BINARY)" && cp .bin/$(BINARY) "$$dir/" && echo "Installed in $$dir" || exit 1; \
	done

demo:
	@$(WITH_CLI) go run ./test/demo

test:
	$(WITH_CLI) go test $(RACE) -count=1 -timeout 30m $(TESTFLAGS) $(PACKAGES)

messages:
	$(WITH_CLI) go test ./test/acceptance -count=1 -run '^TestMessages$$' -update

interop:
	$(WITH_CLI) test/interop/run.sh $(TESTFLAGS)

consumers:
	@command -v micromamba >/dev/null || { echo "make consumers needs micromamba on PATH." >&2; exit 1; }
	$(WITH_CLI) test/consumers/run.sh $(TESTFLAGS)

bench:
	@$(WITH_CLI) go run ./test/bench

# The default would spend most of the time shrinking inputs that did not fail.
fuzz:
	go test ./internal/oauth -run '^$$' -fuzz FuzzReply -fuzztime $(FUZZTIME) -fuzzminimizetime 20x
	go test ./internal/keys -run '^$$' -fuzz FuzzParsePrivate -fuzztime $(FUZZTIME) -fuzzminimizetime 20x

lint: .bin/golangci-lint
	go vet -tags interop,consumers ./...
	GOOS=windows go vet . ./internal/...
	GOOS=darwin go vet . ./internal/...
	.bin/golangci-lint run

vuln: .bin/govulncheck
	.bin/govulncheck ./...

docs: .bin/tfplugindocs
	$(WITH_CLI) scripts/docs.sh write

check-docs: .bin/tfplugindocs
	$(WITH_CLI) scripts/docs.sh check

snapshot: .bin/goreleaser
	.bin/goreleaser release --snapshot --clean --skip=sign

release: .bin/goreleaser
	.bin/goreleaser release --clean

# Each tool is pinned in a module of its own, apart from the provider's dependencies.
.bin/golangci-lint: tools/lint/go.mod
.bin/govulncheck: tools/vuln/go.mod
.bin/tfplugindocs: tools/docs/go.mod
.bin/goreleaser: tools/release/go.mod
.bin/tofu: tools/tofu/go.mod
.bin/tofu: TOOLFLAGS := -ldflags '-X github.com/opentofu/opentofu/version.dev=no'
.bin/golangci-lint .bin/govulncheck .bin/tfplugindocs .bin/goreleaser .bin/tofu:
	go -C $(dir $<) build $(TOOLFLAGS) -o "$(CURDIR)/.bin/" tool
	@touch $@
