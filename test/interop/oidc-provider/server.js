// Serves oidc-provider on loopback. PORT is the port, and CLIENTS the registered clients as JSON.
import { generateKeyPairSync, randomBytes } from "node:crypto";
import Provider from "oidc-provider";

const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });

new Provider(`http://127.0.0.1:${process.env.PORT}`, {
  clients: JSON.parse(process.env.CLIENTS),
  clientDefaults: { grant_types: ["client_credentials"], response_types: [], redirect_uris: [], id_token_signed_response_alg: "RS256" },
  jwks: { keys: [privateKey.export({ format: "jwk" })] },
  scopes: ["read"],
  ttl: { ClientCredentials: 600 },
  features: {
    devInteractions: { enabled: false },
    clientCredentials: { enabled: true },
    dPoP: { enabled: true, nonceSecret: randomBytes(32), requireNonce: () => true },
    introspection: { enabled: true, allowedPolicy: (_, client) => client.clientId === "api" },
    revocation: { enabled: true },
  },
}).listen(Number(process.env.PORT), "127.0.0.1");
