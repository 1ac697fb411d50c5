// One server and one open page for all the tests of a file. Any fault of the page fails its test.

import assert from "node:assert/strict";
import { after, afterEach, before } from "node:test";
import { launch, User } from "./browser.js";
import { startServer } from "./server.js";

export let server;
export let browser;
export let user;
export let page;

/** Settings that suit a signal without a rate, whatever an earlier test has set. */
export const HALF_RATE = { op: "resample", up: "1", down: "2", format: "", dtype: "" };

before(async () => {
  server = await startServer();
  browser = await launch();
  const permissions = ["clipboard-read", "clipboard-write"];
  user = await User.arrive(browser, server.url, { permissions });
  page = user.page;
  await user.idle();
});

after(async () => {
  await browser?.close();
  await server?.stop();
});

afterEach(async () => {
  await page.unrouteAll({ behavior: "ignoreErrors" });
  assert.deepEqual(user.faults.splice(0), []);
});
