// Zooming and moving along a plot's x axis, by mouse, touch, keys and buttons.
// uPlot itself only zooms to a stretch that the mouse selects.

import { make } from "../dom.js";

/** @import { Viewport } from "./viewport.js" */
/** @typedef {(clientX: number) => number} Locate Gives a position as a fraction of the view. */

/** Two fingers count as at least this fraction of the view apart, which bounds a pinch's factor. */
const MIN_PINCH = 0.02;
/** A wheel that counts in lines moves about this many pixels a line. */
const PIXELS_PER_LINE = 30;
/** The wheel's travel that zooms by a factor of e. */
const ZOOM_PIXELS = 300;
/** The fraction of the view that an arrow key moves. */
const KEY_STEP = 0.2;
const CENTRE = 0.5;

/** @type {Record<string, (viewport: Viewport) => void>} */
const KEYS = {
  "+": (viewport) => viewport.zoom(1 / 2, CENTRE),
  "=": (viewport) => viewport.zoom(1 / 2, CENTRE),
  "-": (viewport) => viewport.zoom(2, CENTRE),
  0: (viewport) => viewport.showAll(),
  ArrowLeft: (viewport) => viewport.move(-KEY_STEP),
  ArrowRight: (viewport) => viewport.move(KEY_STEP),
  Home: (viewport) => viewport.move(-Infinity),
  End: (viewport) => viewport.move(Infinity),
};

const BUTTONS = [
  { text: "−", action: "Zoom out", key: "-" },
  { text: "+", action: "Zoom in", key: "+" },
  { text: "All", action: "Show all", key: "0" },
];

/**
 * One pointer drags, and two pinch.
 * @param {HTMLElement} screen
 * @param {Viewport} viewport
 * @param {Locate} locate
 */
function followPointers(screen, viewport, locate) {
  /**
   * The last position of each pointer that is down.
   * @type {Map<number, number>}
   */
  const positions = new Map();

  screen.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    screen.setPointerCapture(event.pointerId);
    positions.set(event.pointerId, locate(event.clientX));
  });
  screen.addEventListener("lostpointercapture", (event) => positions.delete(event.pointerId));
  screen.addEventListener("pointermove", (event) => {
    const before = positions.get(event.pointerId);
    if (before === undefined) return;
    const now = locate(event.clientX);
    positions.set(event.pointerId, now);

    const otherPointer = [...positions].find(([id]) => id !== event.pointerId);
    if (otherPointer) {
      const [, anchor] = otherPointer;
      const distanceBefore = Math.max(MIN_PINCH, Math.abs(before - anchor));
      const distanceNow = Math.max(MIN_PINCH, Math.abs(now - anchor));
      viewport.zoom(distanceBefore / distanceNow, anchor);
    } else {
      viewport.move(before - now);
    }
  });
}

/**
 * @param {HTMLElement} screen
 * @param {Viewport} viewport
 * @param {Locate} locate
 */
function followWheel(screen, viewport, locate) {
  /** @param {WheelEvent} event */
  function onWheel(event) {
    const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : PIXELS_PER_LINE;
    if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
      viewport.move((event.deltaX * pixels) / screen.clientWidth);
      event.preventDefault();
      return;
    }

    const factor = Math.exp((event.deltaY * pixels) / ZOOM_PIXELS);
    const hasZoomed = viewport.zoom(factor, locate(event.clientX));
    // Where there is nothing left to zoom, the page scrolls.
    if (hasZoomed) event.preventDefault();
  }
  screen.addEventListener("wheel", onWheel, { passive: false });
}

/**
 * @param {HTMLElement} screen
 * @param {Viewport} viewport
 * @param {Locate} locate
 */
export function attachGestures(screen, viewport, locate) {
  followPointers(screen, viewport, locate);
  followWheel(screen, viewport, locate);
  screen.addEventListener("dblclick", () => viewport.showAll());

  screen.tabIndex = 0;
  screen.addEventListener("keydown", (event) => {
    const isShortcut = event.ctrlKey || event.metaKey || event.altKey;
    if (isShortcut || !Object.hasOwn(KEYS, event.key)) return;
    event.preventDefault();
    KEYS[event.key](viewport);
  });
}

/**
 * @param {Viewport} viewport
 * @param {string} title The plot's, which tells its buttons from those of the others.
 */
export function zoomButtons(viewport, title) {
  return BUTTONS.map(({ text, action, key }) => {
    const attributes = { type: "button", title: action, "aria-label": `${action}: ${title}` };
    const button = make("button", attributes, text);
    button.addEventListener("click", () => KEYS[key](viewport));
    return button;
  });
}
