// Serves oidc-provider on loopback. PORT is the port, ISSUER the URL by which it is reached, and CLIENTS the registered clients as JSON.
import { generateKeyPairSync, randomBytes } from "node:crypto";
import Provider from "oidc-provider";

const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });

// The built-in store forgets all but the latest thousand entries, which would pass for a revocation.
const entries = new Map();
class Store {
  constructor(model) { this.prefix = `${model}:`; }
  async upsert(id, payload) { entries.set(this.prefix + id, payload); }
  async find(id) { return entries.get(this.prefix + id); }
  async consume(id) { entries.get(this.prefix + id).consumed = Date.now() / 1000; }
  async destroy(id) { entries.delete(this.prefix + id); }
  async revokeByGrantId(grantId) {
    for (const [key, payload] of entries) {
      if (key.startsWith(this.prefix) && payload.grantId === grantId) entries.delete(key);
    }
  }
}

const provider = new Provider(process.env.ISSUER, {
  adapter: Store,
  clients: JSON.parse(process.env.CLIENTS),
  clientDefaults: { grant_types: ["client_credentials"], response_types: [], redirect_uris: [], id_token_signed_response_alg: "RS256" },
  jwks: { keys: [privateKey.export({ format: "jwk" })] },
  scopes: ["read", "offline_access"],
  ttl: { ClientCredentials: 600, AccessToken: 600, IdToken: 600, RefreshToken: 3600, Grant: 3600 },
  rotateRefreshToken: false,
  findAccount: (_, accountId) => ({ accountId, claims: () => ({ sub: accountId }) }),
  features: {
    devInteractions: { enabled: false },
    clientCredentials: { enabled: true },
    dPoP: { enabled: true, nonceSecret: randomBytes(32), requireNonce: () => true },
    introspection: { enabled: true, allowedPolicy: (_, client) => client.clientId === "api" },
    revocation: { enabled: true },
  },
});

// GET /offline-token?client=ID gives what a user would have from a login in a browser.
provider.use(async (ctx, next) => {
  if (ctx.path !== "/offline-token") return next();
  const owner = { accountId: "robot", clientId: ctx.query.client };
  const scope = "openid offline_access";
  const grant = new provider.Grant(owner);
  grant.addOIDCScope(scope);
  const client = await provider.Client.find(owner.clientId);
  ctx.body = await new provider.RefreshToken({ ...owner, client, scope, grantId: await grant.save(), gty: "authorization_code" }).save();
});

provider.listen(Number(process.env.PORT), "127.0.0.1");
