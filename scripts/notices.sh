#!/bin/sh
# Writes the licences and notices of all that is in the binary, on any system that is released, to the file named in $1.
set -eu

# Each package outside this module, as: module@version|module's directory|package's directory
format='{{with .Module}}{{if not .Main}}{{.Path}}@{{.Version}}|{{.Dir}}|{{$.Dir}}{{end}}{{end}}'
packages=$(for system in linux darwin windows freebsd; do CGO_ENABLED=0 GOOS=$system go list -deps -f "$format" . || exit; done)

# A package can have a licence of its own, so this looks from its directory up to its module's.
files=$(echo "$packages" | sort -u | while IFS='|' read -r module root dir; do
	found=
	while [ "${#dir}" -ge "${#root}" ]; do
		for file in "$dir"/LICEN[CS]E* "$dir"/COPYING* "$dir"/NOTICE* "$dir"/PATENTS*; do
			[ -f "$file" ] || continue
			found=yes
			echo "$module: ${file#"$root"/}|$file"
		done
		dir=${dir%/*}
	done
	[ -n "$found" ] || { echo "$module has no licence file." >&2; exit 1; }
done)

go="Go $(go env GOVERSION)"
goroot=$(go env GOROOT)
mkdir -p "$(dirname "$1")"
{
	echo "terraform-provider-oidc contains the following software. A module's source is at the path that names it."
	printf '%s\n' "$go: LICENSE|$goroot/LICENSE" "$go: PATENTS|$goroot/PATENTS" "$files" | LC_ALL=C sort -u | while IFS='|' read -r title file; do
		printf '\n\n==== %s ====\n\n' "$title"
		cat "$file"
	done
} >"$1"
