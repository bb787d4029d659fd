#!/bin/sh
# Generates docs/ from templates/, examples/ and the schema: "write" replaces it, "check" fails if it is stale.
# Either fails if a link in any Markdown file leads nowhere.
set -eu

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# Left to itself, tfplugindocs needs terraform and downloads it. This way either CLI will do.
make -s install PLUGIN_DIR="$work/plugins" >/dev/null
echo 'terraform {
  required_providers {
    oidc = { source = "terraformprovideroidc/oidc" }
  }
}' >"$work/main.tf"
export CHECKPOINT_DISABLE=1 TF_CLI_CONFIG_FILE="$work/empty.tfrc"
: >"$TF_CLI_CONFIG_FILE"
"$TF_ACC_TERRAFORM_PATH" -chdir="$work" init -plugin-dir=plugins >/dev/null
"$TF_ACC_TERRAFORM_PATH" -chdir="$work" providers schema -json | go run ./test/manual schema >"$work/schema.json"

cp -R templates examples "$work"
for command in generate validate; do
	.bin/tfplugindocs $command --provider-dir "$work" --provider-name oidc --providers-schema "$work/schema.json" >"$work/log" 2>&1 ||
		{ cat "$work/log" >&2; exit 1; }
done

if [ "$1" = write ]; then
	rm -rf docs
	cp -R "$work/docs" docs
elif ! diff -ru docs "$work/docs"; then
	echo "docs/ is stale: run make docs." >&2
	exit 1
fi

go run ./test/manual links
