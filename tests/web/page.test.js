// The page in Chromium, against the real server: its files, its calls, its errors and its key.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { basename, delimiter, dirname, join } from "node:path";
import { test } from "node:test";
import { User } from "./support/browser.js";
import { BINARY, ROOT, startServer } from "./support/server.js";
import { browser, page, server, user } from "./support/session.js";

/** A handler for `page.route`, which lets `change` alter the server's JSON. */
function amended(change) {
  return async (route) => {
    const json = await (await route.fetch()).json();
    change(json);
    await route.fulfill({ json });
  };
}

/** Resolves once the server has removed a job. */
function jobRemoval() {
  return page.waitForResponse((answer) => answer.request().method() === "DELETE" && answer.ok());
}

test("every file of the page is served as it is, under a strict policy", async () => {
  const folder = join(ROOT, "server/web");
  const isForTools = (name) => name.endsWith(".d.ts") || basename(name).startsWith(".");
  const names = readdirSync(folder, { recursive: true }).filter(
    (name) => statSync(join(folder, name)).isFile() && !isForTools(name),
  );
  assert(names.includes("index.html"));

  for (const name of names) {
    const answer = await fetch(name === "index.html" ? server.url : `${server.url}web/${name}`);
    const content = readFileSync(join(folder, name), "utf8");
    assert((await answer.text()) === content, `${name}: list it in page.rs, and build`);
    assert.match(
      answer.headers.get("content-security-policy"),
      /^default-src 'none'(; [a-z-]+ '(self|none)')+$/,
    );
    assert.equal(answer.headers.get("x-content-type-options"), "nosniff");
  }
});

test("the uPlot that is served equals the npm package's, byte for byte", async () => {
  for (const path of ["dist/uPlot.esm.js", "dist/uPlot.min.css", "LICENSE"]) {
    const answer = await fetch(`${server.url}web/vendor/uplot/${basename(path)}`);
    const served = Buffer.from(await answer.arrayBuffer());
    const published = readFileSync(join(ROOT, "tests/web/node_modules/uplot", path));
    assert(served.equals(published), `${path}: run \`npm run vendor\`, and build`);
  }
});

test("the download is the server's own answer", async () => {
  await user.example("Sweep");
  const input = await user.download("#input-name");
  const output = await user.download();

  const request = { method: "POST", body: input.bytes };
  const direct = await fetch(`${server.url}v1/resample?rate=32000`, request);
  assert.equal(output.name, "sweep-resample.wav");
  assert(output.bytes.equals(Buffer.from(await direct.arrayBuffer())));
});

test("every operation runs from its first settings, and is plotted", async () => {
  await user.example("Sensors");
  const lengths = {
    decimate: "8,000",
    interp: "32,000",
    fourier: "32,000",
    upfirdn: "16,002",
    downsample: "8,000",
    upsample: "32,000",
  };
  for (const [op, length] of Object.entries(lengths)) {
    await user.run({ op });
    await user.sees("#waveform .caption", `and ${length} output samples`);
  }
});

test("the form offers the operations and formats that the server documents", async (t) => {
  const visitor = await User.arrive(browser, server.url);
  t.after(() => visitor.page.close());
  function addOperation({ paths }) {
    const { post } = paths["/v1/upsample"];
    post.operationId = "novel";
    post.parameters.find(({ name }) => name === "format").schema.enum.push("novelty");
    post.parameters.push({ name: "wholly", description: "A flag.", schema: { type: "boolean" } });
    paths["/v1/novel"] = { post };
    delete paths["/v1/upsample"];
  }
  await visitor.page.route("**/openapi.json", amended(addOperation));
  await visitor.page.reload();
  await visitor.idle();

  const offered = await visitor.page.locator("#operation option").allTextContents();
  assert(!offered.includes("upsample"));
  await visitor.set({ op: "novel", format: "novelty", wholly: "true" });
  await visitor.page.getByLabel("Python", { exact: true }).check();
  await visitor.sees("#snippet", '"sweep-novel.novelty", format="novelty", wholly=True)');
  assert.deepEqual(visitor.faults, []);
});

test("names stay text, and the copied commands give the same file as the page", async () => {
  const name = '-a\'b "$(c)" <b>.csv';
  const column = '<b>bold</b>, "µ"';
  const rows = Array.from({ length: 200 }, (_, index) => `${index},${index % 7},1\n`);
  const table = `t,"${column.replaceAll('"', '""')}",plain\n${rows.join("")}`;
  await user.drop(name, table);
  await user.run({ op: "upfirdn", taps: "[-0.5 1\n 0.5]", down: "2" });

  const shown = await page.locator("#input-name, #channels label").allTextContents();
  assert.deepEqual(shown, [name, column, "plain"]);
  await user.nextFrame();
  assert.deepEqual(await page.locator(".lane-name").allTextContents(), [column, "plain"]);
  assert.equal(await page.locator("b").count(), 0);

  const { bytes } = await user.download();
  const output = join(server.folder, name.replace(".csv", "-upfirdn.csv"));
  writeFileSync(join(server.folder, name), table);
  const env = {
    ...process.env,
    PATH: dirname(BINARY) + delimiter + process.env.PATH,
    PYTHONPATH: join(ROOT, "python/src"),
    no_proxy: "127.0.0.1",
  };
  const programs = { curl: "sh", "Command line": "sh", Python: process.env.PYTHON ?? "python3" };
  for (const [language, program] of Object.entries(programs)) {
    await page.getByLabel(language, { exact: true }).check();
    await page.click("#copy");
    await user.sees("#copy", "Copied");

    const copied = await page.evaluate(() => navigator.clipboard.readText());
    execFileSync(program, ["-c", copied], { cwd: server.folder, env, stdio: "pipe" });
    assert.equal(readFileSync(output, "utf8"), bytes.toString(), copied);
    rmSync(output);
  }
});

test("a wrong parameter shows the server's message, and an old result is marked", async () => {
  await user.example("Sweep");
  await user.set({ rate: "fast" });
  await user.sees("#plan-error", /"fast" is not a rate/);
  await user.sees("#note", /settings have changed/);
  await page.press('[name="rate"]', "Enter");
  await user.sees("#error", /is not a rate/);

  await user.run({ down: "2" });
  assert.equal(await user.readout("Rate"), "24 kHz");
  assert.equal(await page.locator("#error:visible, #note:visible").count(), 0);
});

test("a file that cannot be read, and a server that cannot be reached, say so", async () => {
  await user.open("empty.wav", "");
  await user.sees("#error", /input is empty/);
  assert(await page.isHidden("#download"));

  await page.route("**/v1/**", (route) => route.abort());
  await user.example("Sweep");
  await user.sees("#error", /No answer from the server/);
});

test("CPU and GPU are compared, and a software adapter is called one", async () => {
  const { adapters } = await (await fetch(`${server.url}v1/devices`)).json();
  assert(adapters.length, "The server finds no GPU: install lavapipe (mesa-vulkan-drivers)");
  await user.example("Sweep");
  await page.click("#compare");
  await user.idle();

  await user.sees("#timings", /^cpuCPU: .*gpuGPU: /);
  const verdict = await user.sees("#verdict", /identical|differ by/);
  const difference = Number(verdict.match(/at most (\S+)/)?.[1] ?? 0);
  assert(difference < 1e-5, verdict);
  assert.equal(verdict.includes("software"), adapters[0].software);
});

test("long work runs as a job that shows progress, can be cancelled and is removed", async () => {
  await user.example("Sweep");
  const direct = await user.download();
  const asLongWork = amended((plan) => Object.assign(plan, { multiply_adds: 1e11 }));
  await page.route("**/v1/plan?*", asLongWork);
  await Promise.all([jobRemoval(), user.run()]);
  assert((await user.download()).bytes.equals(direct.bytes));

  const asStuck = amended((job) => Object.assign(job, { state: "running", progress: 0.4 }));
  await page.route("**/v1/jobs/*", (route) =>
    route.request().method() === "GET" ? asStuck(route) : route.continue(),
  );
  await page.click("#run");
  await page.locator('#progress[value="0.4"]').waitFor();
  await Promise.all([jobRemoval(), page.click("#cancel")]);
  await user.idle();
  assert(await page.isHidden("#error"));
});

test("the page asks for the key, says when it is wrong, and never shows it", async (t) => {
  const key = "sésame";
  const guarded = await startServer({ POLYRATE_API_KEY: key });
  t.after(guarded.stop);
  const visitor = await User.arrive(browser, guarded.url);
  t.after(() => visitor.page.close());
  async function enter(text) {
    await visitor.page.getByLabel("API key").fill(text);
    await visitor.page.keyboard.press("Enter");
  }

  await enter("wrong");
  await visitor.sees("#key-error", /not one of this server's/);
  await visitor.page.keyboard.press("Escape");
  await visitor.sees("#error", /key/);

  await visitor.page.click("#run");
  await enter(key);
  await visitor.idle();
  assert.equal(await visitor.readout("Rate"), "32 kHz");
  await visitor.sees("#snippet", "Bearer $POLYRATE_API_KEY");
  assert(!(await visitor.page.content()).includes(key));
  assert.deepEqual(visitor.faults, []);
});
