// The response of the filter that the settings would use.

import { fetchPlan } from "../api/call.js";
import { showMessage } from "../dom.js";
import { Plot } from "../plot/plot.js";
import { frequencyAxis } from "../trace.js";
import { counted } from "../units.js";
import { messageOf } from "./status.js";

/** @import { Call, Plan, Stage } from "../api/call.js" */
/** @import { Input } from "../api/decode.js" */

/** How far below its peak the gain is shown, in dB: past the stopband of the best filter. */
const DEPTH = 230;
const MIN_POINTS_IN_VIEW = 8;

const plot = new Plot("#filter");
let request = new AbortController();

/** @param {Stage} stage */
function describeStage({ kind, taps_per_output: taps }) {
  if (kind === "fir") return `FIR, ${counted(taps, "tap")}/output`;
  return kind === "fourier" ? "DFT" : kind.toUpperCase();
}

/** @param {Plan} plan */
function describePlan({ up, down, stages, reach }) {
  const filters = stages.map(describeStage).join(" → ") || "no filter";
  const extent =
    reach === null ? "reaches the whole channel" : `reach ±${counted(reach, "sample")}`;
  return [`Ratio ${up}/${down}`, filters, extent].join(" · ");
}

/**
 * @param {Plan} plan
 * @param {Input} input
 */
function showResponse(plan, { rate }) {
  const { up, down, response } = plan;
  if (!response) {
    plot.clear("The filter is too long to plot");
    return;
  }

  // The response's frequencies are fractions of the lower Nyquist frequency.
  const nyquist = (Number(rate ?? 1) * Math.min(1, up / down)) / 2;
  const x = Float64Array.from(response.frequency, (fraction) => fraction * nyquist);
  const y = Float64Array.from(response.gain_db, (gain) => gain ?? NaN);

  const figure = {
    x: frequencyAxis({ hasRate: Boolean(rate) }),
    y: { name: "Gain", unit: "dB" },
    lanes: [{ series: [{ name: "gain", colour: "filter", x, y }] }],
    markers: [{ x: nyquist, label: `${up < down ? "output" : "input"} Nyquist` }],
    depth: DEPTH,
  };
  plot.viewport.setLimits({ min: 0, max: x[x.length - 1] }, MIN_POINTS_IN_VIEW * x[1]);
  plot.show(figure, describePlan(plan));
}

/**
 * Planning checks every parameter, so a mistake shows before anything is uploaded.
 * @param {Call} call
 * @param {Input | undefined} input
 */
export async function showFilter(call, input) {
  request.abort();
  request = new AbortController();
  const abort = request.signal;

  try {
    const plan = input && (await fetchPlan(call, input, { abort }));
    abort.throwIfAborted();
    showMessage("#plan-error", "");
    if (plan) showResponse(plan, input);
    else plot.clear("No signal to plan for");
  } catch (error) {
    if (abort.aborted) return;
    showMessage("#plan-error", messageOf(error));
    plot.clear("These settings give no filter");
  }
}
