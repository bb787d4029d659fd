# Sourced by the scripts that run tests on real servers. It names the cache outside the tree, and fetches Keycloak into it.

keycloak=26.7.3
keycloak_sha256=77657f30b7e90d70f727712ce1c967f430fd6a5e9f458d32d8c6df0635345f47
cache=${XDG_CACHE_HOME:-$HOME/.cache}/terraform-provider-oidc
export KEYCLOAK_HOME="$cache/keycloak-$keycloak"

# need TARGET TOOL... ends the script unless each tool is on PATH.
need() {
	target=$1
	shift
	for tool; do
		command -v "$tool" >/dev/null || { echo "make $target needs $tool on PATH." >&2; exit 1; }
	done
}

fetch_keycloak() (
	[ ! -d "$KEYCLOAK_HOME" ] || return 0
	echo "Fetching Keycloak $keycloak"
	mkdir -p "$cache"
	download=$(mktemp -d "$cache/download.XXXXXX")
	trap 'rm -rf "$download"' EXIT
	cd "$download"
	mvn -q -B dependency:copy -Dartifact=org.keycloak:keycloak-quarkus-dist:$keycloak:tar.gz -DoutputDirectory=.
	sha256=$(command -v sha256sum || echo shasum -a 256)
	echo "$keycloak_sha256  keycloak-quarkus-dist-$keycloak.tar.gz" | $sha256 -c -
	tar -xzf "keycloak-quarkus-dist-$keycloak.tar.gz"
	mv "keycloak-$keycloak" "$cache"
)
