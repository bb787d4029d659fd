// A token endpoint that, as IIS does, renegotiates TLS 1.2 once it has a connection's first request, and asks for a client certificate.
import { createServer } from "node:https";

const { PORT, CERT, KEY } = process.env;
const renegotiated = new WeakSet(); // Node would answer in the middle of a second renegotiation.

createServer({ cert: CERT, key: KEY, maxVersion: "TLSv1.2" }, (request, response) => {
  const { socket } = request;
  const answer = () => response.end(JSON.stringify({ access_token: "after", client: socket.getPeerCertificate().subject?.CN ?? "none" }));
  request.resume().on("end", () => {
    if (request.method === "GET" || renegotiated.has(socket)) return answer();
    renegotiated.add(socket);
    socket.renegotiate({ requestCert: true, rejectUnauthorized: false }, answer);
  });
}).listen(Number(PORT), "127.0.0.1");
