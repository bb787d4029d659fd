// A token endpoint that, as IIS does, renegotiates TLS 1.2 once it has the request, and asks for a client certificate.
import { createServer } from "node:https";

const { PORT, CERT, KEY } = process.env;

createServer({ cert: CERT, key: KEY, maxVersion: "TLSv1.2" }, (request, response) => {
  if (request.method === "GET") return response.end();
  request.resume().on("end", () =>
    request.socket.renegotiate({ requestCert: true, rejectUnauthorized: false }, () =>
      response.end(JSON.stringify({ access_token: "after", client: request.socket.getPeerCertificate().subject?.CN ?? "none" })),
    ),
  );
}).listen(Number(PORT), "127.0.0.1");
