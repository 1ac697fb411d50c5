// Which channels are shown.

import { channelIndices } from "../analysis/npy.js";
import { find, make } from "../dom.js";

/** @import { Input } from "../api/decode.js" */

/** More channels than this are chosen by number, and no more than this are shown at once. */
const MAX_SHOWN = 16;
const SHOWN_AT_FIRST = 4;

/**
 * The whole numbers from `first` on.
 * @param {number} first
 * @param {number} length
 */
function sequence(first, length) {
  return Array.from({ length }, (_, index) => first + index);
}

/**
 * The channels of a list such as "0, 4-7", unless it is malformed or too long.
 * @param {string} text
 * @param {number} count The channels that there are.
 */
function parseChannels(text, count) {
  const channels = [];
  for (const item of text.split(",")) {
    const bounds = item.match(/^\s*(?<first>\d+)\s*(?:-\s*(?<last>\d+)\s*)?$/)?.groups;
    if (!bounds) return undefined;

    const first = Number(bounds.first);
    const last = Number(bounds.last ?? bounds.first);
    const length = last - first + 1;
    if (length < 1 || last >= count || channels.length + length > MAX_SHOWN) return undefined;
    channels.push(...sequence(first, length));
  }
  return [...new Set(channels)];
}

export class ChannelPicker {
  /** @type {number[]} */
  chosen = [];
  /** @type {Input | undefined} */
  #input;
  #holder = find("#channels", HTMLElement);

  /** @param {() => void} onChange */
  constructor(onChange) {
    this.#holder.addEventListener("change", onChange);
  }

  /** @param {number} channel */
  nameOf(channel) {
    const shape = this.#input?.signal?.channelShape ?? [];
    if (shape.length > 1) return `[${channelIndices(channel, shape).join(", ")}]`;
    return this.#input?.names?.[channel] || `ch ${channel}`;
  }

  /**
   * Offers the channels of a new input.
   * @param {Input | undefined} input
   */
  reset(input) {
    const count = input?.signal?.channels ?? 0;
    this.#input = input;
    this.chosen = sequence(0, Math.min(count, SHOWN_AT_FIRST));

    this.#holder.replaceChildren();
    if (count > MAX_SHOWN) {
      this.#holder.append(this.#listField(count));
    } else if (count > 1) {
      this.#holder.append(...sequence(0, count).map((channel) => this.#checkbox(channel)));
    }
  }

  /** @param {number} channel */
  #checkbox(channel) {
    const box = make("input", { type: "checkbox" });
    box.checked = this.chosen.includes(channel);
    box.addEventListener("change", () => {
      const others = this.chosen.filter((other) => other !== channel);
      this.chosen = box.checked ? [...others, channel].sort((a, b) => a - b) : others;
    });

    const name = this.nameOf(channel);
    return make("label", { class: "chip", title: name }, box, make("bdi", {}, name));
  }

  /** @param {number} count */
  #listField(count) {
    const field = make("input", { size: "12", value: `0-${SHOWN_AT_FIRST - 1}` });
    const advice = `Give up to ${MAX_SHOWN} channels from 0 to ${count - 1}, such as 0, 4-7.`;
    field.addEventListener("change", () => {
      const channels = parseChannels(field.value, count);
      field.setCustomValidity(channels ? "" : advice);
      field.reportValidity();
      if (channels) this.chosen = channels;
    });
    return make("label", { class: "chip" }, `Channels (0 to ${count - 1})`, field);
  }
}
