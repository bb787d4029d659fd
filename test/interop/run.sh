#!/bin/sh
# Fetches the pinned servers into a cache outside the tree, and runs the tests that start them.
set -eu
cd "$(dirname "$0")"

. ../servers/cache.sh
need interop java mvn node npm python3
fetch_keycloak
fetch_old_keycloak

mkdir -p "$cache/oidc-provider"
cp oidc-provider/* "$cache/oidc-provider"
(cd "$cache/oidc-provider" && npm ci --ignore-scripts --no-audit --no-fund --loglevel=error)

cp -R spring "$cache"
(cd "$cache/spring" && mvn -q -B package)

[ -x "$cache/authlib/bin/pip" ] || python3 -m venv "$cache/authlib"
"$cache/authlib/bin/pip" install -q --disable-pip-version-check -r authlib/requirements.txt

OIDCPROVIDER_HOME=$cache/oidc-provider SPRING_HOME=$cache/spring AUTHLIB_HOME=$cache/authlib \
	go test -tags interop -count=1 -timeout 20m -v "$@" .
