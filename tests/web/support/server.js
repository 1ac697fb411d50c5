// The binary under test, serving on a free port.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../../..", import.meta.url));
export const BINARY = resolve(ROOT, process.env.POLYRATE_BIN ?? "target/debug/polyrate");

/** The address that a server logs once it listens. */
function loggedAddress(child) {
  return new Promise((found, failed) => {
    const log = [];
    createInterface(child.stderr).on("line", (line) => {
      log.push(line);
      const match = line.match(/127\.0\.0\.1:\d+/);
      if (match) found(match[0]);
    });
    child.on("error", failed);
    child.on("close", () => failed(new Error(`${BINARY} stopped:\n${log.join("\n")}`)));
  });
}

/** Gives the server's URL, a temporary folder, and a function that ends both. */
export async function startServer(variables = {}) {
  const folder = mkdtempSync(join(tmpdir(), "polyrate-web-"));
  const flags = ["--listen", "127.0.0.1:0", "--jobs", join(folder, "jobs")];
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("POLYRATE_"));
  const env = { ...Object.fromEntries(inherited), ...variables };
  const child = spawn(BINARY, ["serve", ...flags], { env, stdio: ["ignore", "inherit", "pipe"] });
  const address = await loggedAddress(child);
  const closed = once(child, "close");

  async function stop() {
    child.kill("SIGKILL");
    await closed;
    rmSync(folder, { recursive: true, force: true });
  }
  return { url: `http://${address}/`, folder, stop };
}
