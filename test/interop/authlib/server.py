"""Serves Authlib on loopback. PORT is the port, and CLIENTS the registered clients as JSON."""

import json
import os
import secrets
from dataclasses import dataclass

from authlib.integrations.flask_oauth2 import AuthorizationServer
from authlib.oauth2 import rfc6749, rfc7009, rfc7523, rfc7662
from flask import Flask
from joserfc import jwk

ISSUER = f"http://127.0.0.1:{os.environ['PORT']}"
METHODS = ["client_secret_basic", "client_secret_post", rfc7523.JWTBearerClientAssertion.CLIENT_AUTH_METHOD]


@dataclass
class Client(rfc6749.ClientMixin):
    id: str
    method: str
    grant: str
    secret: str
    jwks: dict | None

    def get_client_id(self):
        return self.id

    def get_allowed_scope(self, scope):
        return scope or ""

    def check_client_secret(self, secret):
        return secrets.compare_digest(secret.encode(), self.secret.encode())

    def check_endpoint_auth_method(self, method, endpoint):
        return method == self.method or method.endswith("_jwt") and self.method.endswith("_jwt")

    def check_grant_type(self, grant):
        return grant == self.grant

    def key(self):
        return jwk.KeySet.import_key_set(self.jwks) if self.jwks else jwk.OctKey.import_key(self.secret)


@dataclass
class Token(rfc6749.TokenMixin):
    client: Client
    revoked: bool = False

    def check_client(self, client):
        return client is self.client

    def is_expired(self):
        return False

    def is_revoked(self):
        return self.revoked


clients = {fields["id"]: Client(**fields) for fields in json.loads(os.environ["CLIENTS"])}
tokens, used_ids = {}, set()


class Assertions:
    def get_audiences(self):
        return [ISSUER]

    def resolve_client_public_key(self, client):
        return client.key()


class ClientAssertion(Assertions, rfc7523.JWTBearerClientAssertion):
    def validate_jti(self, claims, jti):
        fresh = jti not in used_ids
        used_ids.add(jti)
        return fresh


class BearerGrant(Assertions, rfc7523.JWTBearerGrant):
    def resolve_issuer_client(self, issuer):
        return clients.get(issuer)

    def authenticate_user(self, subject):
        return subject

    def has_granted_permission(self, client, user):
        return user == client.id


class ClientCredentials(rfc6749.ClientCredentialsGrant):
    TOKEN_ENDPOINT_AUTH_METHODS = METHODS


class Lookup:
    CLIENT_AUTH_METHODS = METHODS

    def query_token(self, token, hint):
        return tokens.get(token)


class Revocation(Lookup, rfc7009.RevocationEndpoint):
    def revoke_token(self, token, request):
        token.revoked = True


class Introspection(Lookup, rfc7662.IntrospectionEndpoint):
    def check_permission(self, token, client, request):
        return True

    def introspect_token(self, token):
        return {"client_id": token.client.id}


app = Flask(__name__)
app.config["OAUTH2_SCOPES_SUPPORTED"] = ["read"]
server = AuthorizationServer(app, clients.get, lambda token, request: tokens.update({token["access_token"]: Token(request.client)}))
server.register_client_auth_method(ClientAssertion.CLIENT_AUTH_METHOD, ClientAssertion())
server.register_grant(ClientCredentials)
server.register_grant(BearerGrant)
server.register_endpoint(Revocation)
server.register_endpoint(Introspection)


@app.get("/.well-known/oauth-authorization-server")
def metadata():
    return {"issuer": ISSUER, "token_endpoint": ISSUER + "/token", "revocation_endpoint": ISSUER + "/revocation"}


@app.post("/<name>")
def endpoint(name):
    return server.create_token_response() if name == "token" else server.create_endpoint_response(name)


app.run("127.0.0.1", int(os.environ["PORT"]))
