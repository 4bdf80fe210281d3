// The official TypeScript client, given only a URL. The test plays the user and the clock, a line at a time.
import { createInterface } from "node:readline";
import { Client, StreamableHTTPClientTransport, UnauthorizedError } from "@modelcontextprotocol/client";

const [url, revision] = process.argv.slice(2);
const lines = createInterface({ input: process.stdin })[Symbol.asyncIterator]();
const tell = (value) => console.log(JSON.stringify(value));
const hear = async () => (await lines.next()).value;
setTimeout(() => process.exit(1), 120_000).unref();

const saved = {};
const redirectUrl = "http://127.0.0.1:7777/callback";
const authProvider = {
  redirectUrl,
  clientMetadata: {
    client_name: "TypeScript client",
    redirect_uris: [redirectUrl],
    grant_types: ["authorization_code", "refresh_token"],
    token_endpoint_auth_method: "none",
  },
  clientInformation: () => saved.client,
  saveClientInformation: (client) => void (saved.client = client),
  tokens: () => saved.tokens,
  saveTokens: (tokens) => void (saved.tokens = tokens),
  codeVerifier: () => saved.verifier,
  saveCodeVerifier: (verifier) => void (saved.verifier = verifier),
  discoveryState: () => saved.discovery,
  saveDiscoveryState: (discovery) => void (saved.discovery = discovery),
  redirectToAuthorization: tell,
};
const options =
  revision < "2026" ? { supportedProtocolVersions: [revision] } : { versionNegotiation: { mode: { pin: revision } } };
const newClient = () => new Client({ name: "test", version: "1" }, options);
const newTransport = () => new StreamableHTTPClientTransport(new URL(url), { authProvider });

const first = newTransport();
await newClient().connect(first).catch((error) => {
  if (!(error instanceof UnauthorizedError)) throw error;
});
await first.finishAuth(new URL(await hear()).searchParams);

const client = newClient();
await client.connect(newTransport());
tell(client.getNegotiatedProtocolVersion());
for (let sql_query; (sql_query = await hear()); ) {
  const calls = Array.from({ length: 4 }, () => client.callTool({ name: "execute_sql", arguments: { sql_query } }));
  tell((await Promise.all(calls)).map((reply) => reply.structuredContent.data));
}
await client.close();
