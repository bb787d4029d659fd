#!/bin/sh
# Usage: ./with-jwt.sh terraform apply
set -eu
rm -rf .jwt && mkdir -m 700 .jwt

# Put your platform's command here. The mv is atomic, so nobody reads half a file.
fetch() {
	buildkite-agent oidc request-token --audience https://sso.example.com/realms/shop >.jwt/new &&
		mv .jwt/new .jwt/token
}

fetch
(while sleep 60 >/dev/null 2>&1; do fetch || true; done) &
trap 'kill $!; rm -rf .jwt' EXIT
trap 'exit 1' INT TERM
"$@"
