#!/bin/sh
# Prints the absolute path of a CLI that can run the tests, building the pinned OpenTofu if PATH has none.
set -eu

if [ -n "${TF_ACC_TERRAFORM_PATH:-}" ]; then
	echo "$TF_ACC_TERRAFORM_PATH"
	exit
fi

# usable NAME MINOR succeeds if NAME is on PATH in version 1.MINOR or later.
usable() {
	path=$(command -v "$1") || return 1
	minor=$(CHECKPOINT_DISABLE=1 "$path" version 2>/dev/null | sed -En 's/^(Terraform|OpenTofu) v1\.([0-9]+).*/\2/p')
	[ "${minor:-0}" -ge "$2" ] && return
	echo "Passing over $path: version 1.$2 or later is needed." >&2
	return 1
}

# OpenTofu 1.11 runs the provider, but fails the test library's check for an empty plan.
if usable terraform 10 || usable tofu 12; then
	echo "$path"
	exit
fi

[ -x .bin/tofu ] || echo "Found no terraform or tofu to use. Building the pinned OpenTofu, once; this takes minutes." >&2
make -s .bin/tofu >&2
echo "$PWD/.bin/tofu"
