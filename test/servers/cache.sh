# Sourced by the scripts that run tests on real servers. It names the cache outside the tree, and fetches Keycloak into it.

cache=${XDG_CACHE_HOME:-$HOME/.cache}/terraform-provider-oidc

# need TARGET TOOL... ends the script unless each tool is on PATH.
need() {
	target=$1
	shift
	for tool; do
		command -v "$tool" >/dev/null || { echo "make $target needs $tool on PATH." >&2; exit 1; }
	done
}

# fetch_keycloak_version VERSION SHA256 unpacks it as $cache/keycloak-VERSION.
fetch_keycloak_version() (
	[ ! -d "$cache/keycloak-$1" ] || return 0
	echo "Fetching Keycloak $1"
	mkdir -p "$cache"
	download=$(mktemp -d "$cache/download.XXXXXX")
	trap 'rm -rf "$download"' EXIT
	cd "$download"
	mvn -q -B dependency:copy -Dartifact="org.keycloak:keycloak-quarkus-dist:$1:tar.gz" -DoutputDirectory=.
	sha256=$(command -v sha256sum || echo shasum -a 256)
	echo "$2  keycloak-quarkus-dist-$1.tar.gz" | $sha256 -c -
	tar -xzf "keycloak-quarkus-dist-$1.tar.gz"
	mv "keycloak-$1" "$cache"
)

fetch_keycloak() {
	fetch_keycloak_version 26.7.3 77657f30b7e90d70f727712ce1c967f430fd6a5e9f458d32d8c6df0635345f47
	export KEYCLOAK_HOME="$cache/keycloak-26.7.3"
}

fetch_old_keycloak() {
	fetch_keycloak_version 24.0.5 5a0332a57d7bef07cf79dbde621589bd8e58a323c314649c2b7c495b60385c6c
	export OLD_KEYCLOAK_HOME="$cache/keycloak-24.0.5"
}
