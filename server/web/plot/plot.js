// A plot's panel: its figure, its view along x, its cursor and its caption.

import { find } from "../dom.js";
import { clamp, quantity } from "../units.js";
import { spanOf } from "./figure.js";
import { attachGestures, zoomButtons } from "./gestures.js";
import { LaneStack } from "./stack.js";
import { Viewport } from "./viewport.js";

/** @import { Figure } from "./figure.js" */
/** @import { Reading } from "./lane.js" */

/** A screen is about 10³ pixels wide, so this many digits of the view's span tell pixels apart. */
const PIXEL_DIGITS = 3;
const FLOAT64_DIGITS = 15;

/**
 * @param {Reading} reading
 * @param {string} unit
 */
function formatReading({ name, values: [value, top] }, unit) {
  if (top === undefined) return `${name} ${quantity(value, unit, 6)}`;
  return `${name} ${quantity(value, "", 4)} to ${quantity(top, unit, 4)}`;
}

export class Plot {
  viewport = new Viewport(() => this.#viewChanged());
  /** Called when the view has moved or changed its size. */
  onViewChange = () => {};

  #panel;
  #title;
  #screen;
  #caption;
  #readout;
  #stack;
  /** @type {Figure | undefined} */
  #figure;
  /** What is shown while there is no figure. */
  #message = "";
  /** @type {number | undefined} */
  #cursor;
  #isDrawingDue = false;

  /** @param {string} selector The panel's. */
  constructor(selector) {
    this.#panel = find(selector, HTMLElement);
    this.#title = find(`${selector} h2`, HTMLElement).textContent;
    this.#screen = find(`${selector} .screen`, HTMLElement);
    this.#caption = find(`${selector} .caption`, HTMLElement);
    this.#readout = find(`${selector} .cursor`, HTMLElement);
    this.#stack = new LaneStack(this.#screen);

    find(`${selector} .tools`, HTMLElement).append(...zoomButtons(this.viewport, this.#title));
    attachGestures(this.#screen, this.viewport, (clientX) => this.#locate(clientX));
    this.#screen.addEventListener("pointermove", (event) => this.#followPointer(event));
    this.#screen.addEventListener("pointerleave", () => this.#hideCursor());
    new ResizeObserver(() => this.#viewChanged()).observe(this.#screen);
    addEventListener("themechange", () => this.#drawSoon());
  }

  /** In CSS pixels. */
  get width() {
    return this.#screen.clientWidth;
  }

  /**
   * @param {Figure} figure
   * @param {string} caption
   */
  show(figure, caption) {
    this.#figure = figure;
    this.#caption.textContent = caption;
    this.#screen.style.setProperty("--lanes", `${figure.lanes.length}`);
    this.#drawSoon();
  }

  /** @param {string} message Says why there is nothing to show. */
  clear(message) {
    this.#figure = undefined;
    this.#message = message;
    this.#caption.textContent = "";
    this.#screen.style.removeProperty("--lanes");
    this.#drawSoon();
  }

  /** @param {boolean} isBusy Whether what is shown is about to be replaced. */
  setBusy(isBusy) {
    this.#panel.ariaBusy = `${isBusy}`;
  }

  /** @param {number | undefined} x */
  setCursor(x) {
    this.#cursor = x;
    for (const chart of this.#stack.charts) chart.setCursor(x);
  }

  /**
   * A position in the window as a fraction of the view.
   * @param {number} clientX
   */
  #locate(clientX) {
    const { left, width } = this.#stack.charts[0]?.area ?? this.#screen.getBoundingClientRect();
    return (clientX - left) / width;
  }

  /** @param {PointerEvent} event */
  #followPointer({ clientX, clientY }) {
    const position = this.#locate(clientX);
    const chart = this.#stack.charts.find(({ area }) => clientY <= area.bottom);
    if (!this.#figure || !chart || position < 0 || position > 1) {
      this.#hideCursor();
      return;
    }

    const { range } = this.viewport;
    const x = range.min + position * spanOf(range);
    this.setCursor(x);
    const { unit } = this.#figure.y;
    const readings = chart.readCursor().map((reading) => formatReading(reading, unit));
    this.#readout.textContent = [this.#formatX(x), ...readings].join(" · ");
  }

  #hideCursor() {
    this.setCursor(undefined);
    this.#readout.textContent = "";
  }

  /**
   * An x with the digits that tell it from its neighbours on the screen.
   * @param {number} x
   */
  #formatX(x) {
    const leadingDigits = Math.ceil(Math.log10(Math.abs(x) / spanOf(this.viewport.range)));
    const digits = clamp(PIXEL_DIGITS + leadingDigits, PIXEL_DIGITS, FLOAT64_DIGITS);
    return quantity(x, this.#figure?.x.unit ?? "", digits);
  }

  #viewChanged() {
    this.#drawSoon();
    this.onViewChange();
  }

  /** Draws once in the next frame, however often it is called before. */
  #drawSoon() {
    if (this.#isDrawingDue) return;
    this.#isDrawingDue = true;
    requestAnimationFrame(() => {
      this.#isDrawingDue = false;
      this.#draw();
    });
  }

  #draw() {
    if (!this.#figure) {
      this.#stack.clear(this.#message);
      this.#screen.ariaLabel = `${this.#title}: ${this.#message}`;
      return;
    }

    const { range } = this.viewport;
    this.#stack.draw(this.#figure, range);
    this.setCursor(this.#cursor);
    const extent = `${this.#formatX(range.min)} to ${this.#formatX(range.max)}`;
    this.#screen.ariaLabel = `${this.#title}: ${extent}`;
  }
}
