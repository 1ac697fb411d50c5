// Chromium, and the page as its user handles it.

import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

const PROGRAMS = ["chromium", "chromium-browser", "google-chrome"];
/** A debug build on a loaded machine takes long over the largest file. */
const IDLE_TIMEOUT_MS = 120_000;

export function launch() {
  const folders = process.env.PATH.split(delimiter);
  const paths = folders.flatMap((folder) => PROGRAMS.map((name) => join(folder, name)));
  const executablePath = paths.find(existsSync);
  assert(executablePath, "Chromium is not on PATH: install it, as with `apt-get install chromium`");
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}

export class User {
  /** Exceptions, breaches of the content policy, and requests to other sites. */
  faults = [];

  constructor(page, url) {
    this.page = page;
    page.on("pageerror", (error) => this.faults.push(error.stack));
    page.on("console", (line) => {
      if (line.text().includes("Content Security Policy")) this.faults.push(line.text());
    });
    page.on("request", (request) => {
      if (!request.url().includes(url)) this.faults.push(request.url());
    });
  }

  /** Opens the page in a new tab, with Playwright's `options` for that. */
  static async arrive(browser, url, options = {}) {
    const page = await browser.newPage({ viewport: { width: 1360, height: 860 }, ...options });
    const user = new User(page, url);
    await page.goto(url);
    return user;
  }

  /** Waits until no work is under way. */
  idle() {
    const isIdle = () => !document.querySelector('[aria-busy="true"]');
    return this.page.waitForFunction(isIdle, null, { timeout: IDLE_TIMEOUT_MS });
  }

  /** Waits until an element holds `pattern`, and gives its text with ordinary spaces. */
  async sees(selector, pattern = /\S/) {
    const element = this.page.locator(selector);
    try {
      await element.filter({ hasText: pattern }).waitFor();
    } catch {
      assert.fail(`${selector} holds "${await element.textContent()}", not ${pattern}`);
    }
    return (await element.textContent()).replaceAll("\u00a0", " ");
  }

  /** Waits until a plot tells a screen reader that its view starts with this text. */
  seesViewFrom(plot, start) {
    return this.page.locator(`${plot} .screen[aria-label*=": ${start}"]`).waitFor();
  }

  async example(name) {
    await this.page.getByRole("button", { name }).click();
    await this.idle();
  }

  async open(name, content) {
    const file = { name, mimeType: "application/octet-stream", buffer: Buffer.from(content) };
    await this.page.setInputFiles("#file", file);
    await this.idle();
  }

  async drop(name, text) {
    function dispatch(file) {
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File([file.text], file.name));
      document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }
    await this.page.evaluate(dispatch, { name, text });
    await this.idle();
  }

  /** Fills in the form, and unfolds it where needed. */
  async set({ op, ...parameters }) {
    if (op) await this.page.selectOption("#operation", op);
    for (const [name, value] of Object.entries(parameters)) {
      const field = this.page.locator(`#settings [name="${name}"]`);
      if (await field.isHidden()) await this.page.click(`details:has([name="${name}"]) summary`);

      const isMenu = await field.evaluate((element) => element.tagName === "SELECT");
      if (isMenu) await field.selectOption(value);
      else await field.fill(value);
    }
  }

  async run(settings = {}) {
    await this.set(settings);
    await this.page.click("#run");
    await this.idle();
  }

  readout(name) {
    return this.page.locator(`#readouts dt:text-is("${name}") + dd`).textContent();
  }

  async download(link = "#download") {
    const started = this.page.waitForEvent("download");
    await this.page.click(link);
    const download = await started;
    return { name: download.suggestedFilename(), bytes: readFileSync(await download.path()) };
  }

  /** Plots are drawn in the frame after their work is done. */
  nextFrame() {
    return this.page.evaluate(() => new Promise(requestAnimationFrame));
  }

  /** What the cursor reads in a plot, at fractions of its width and height. */
  async point(plot, across, down = 0.3) {
    await this.nextFrame();
    const screen = this.page.locator(`${plot} .screen`);
    const { width, height } = await screen.boundingBox();
    await screen.hover({ position: { x: width * across, y: height * down } });

    const text = (await this.sees(`${plot} .cursor`)).replaceAll("−", "-");
    const read = (series) => Number(text.match(new RegExp(`· ${series} (\\S+)`))?.[1]);
    return {
      text,
      x: Number.parseFloat(text),
      input: read("input"),
      output: read("output"),
      gain: read("gain"),
    };
  }
}
