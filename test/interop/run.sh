#!/bin/sh
# Fetches the pinned servers into a cache outside the tree, and runs the tests that start them.
set -eu
cd "$(dirname "$0")"

keycloak=26.7.3
keycloak_sha256=77657f30b7e90d70f727712ce1c967f430fd6a5e9f458d32d8c6df0635345f47
cache=${XDG_CACHE_HOME:-$HOME/.cache}/terraform-provider-oidc

for tool in java mvn node npm python3; do
	command -v $tool >/dev/null || { echo "make interop needs $tool on PATH." >&2; exit 1; }
done
mkdir -p "$cache/oidc-provider"

if [ ! -d "$cache/keycloak-$keycloak" ]; then
	echo "Fetching Keycloak $keycloak"
	download=$(mktemp -d "$cache/download.XXXXXX")
	trap 'rm -rf "$download"' EXIT
	(
		cd "$download"
		mvn -q -B dependency:copy -Dartifact=org.keycloak:keycloak-quarkus-dist:$keycloak:tar.gz -DoutputDirectory=.
		sha256=$(command -v sha256sum || echo shasum -a 256)
		echo "$keycloak_sha256  keycloak-quarkus-dist-$keycloak.tar.gz" | $sha256 -c -
		tar -xzf "keycloak-quarkus-dist-$keycloak.tar.gz"
		mv "keycloak-$keycloak" "$cache"
	)
fi

cp oidc-provider/* "$cache/oidc-provider"
(cd "$cache/oidc-provider" && npm ci --ignore-scripts --no-audit --no-fund --loglevel=error)

cp -R spring "$cache"
(cd "$cache/spring" && mvn -q -B package)

[ -x "$cache/authlib/bin/pip" ] || python3 -m venv "$cache/authlib"
"$cache/authlib/bin/pip" install -q --disable-pip-version-check -r authlib/requirements.txt

KEYCLOAK_HOME=$cache/keycloak-$keycloak OIDCPROVIDER_HOME=$cache/oidc-provider SPRING_HOME=$cache/spring AUTHLIB_HOME=$cache/authlib \
	go test -tags interop -count=1 -timeout 20m -v "$@" .
