// What a media type says of a format. The page keeps no list of formats: the server has that.

/** @import { Answer } from "./http.js" */
/**
 * @typedef {object} Format
 * @property {string} name Also the extension of its files.
 * @property {boolean} isAudio
 */

const HEADERLESS = "application/octet-stream";
/** Enough of a file for every signature below. A tar archive's ends last. */
const SIGNATURE_BYTES = 262;
/**
 * The media type in which the server answers a file that starts so. This only spares an upload:
 * the server is asked about any other file.
 */
const SIGNATURES = [
  { start: /^(.{8}(WAVE|AIF[FC])|fLaC|OggS)/s, mediaType: "audio/wav" },
  { start: /^.NUMPY/s, mediaType: "application/x-npy" },
  // biome-ignore lint/suspicious/noControlCharactersInRegex: a zip archive starts with these bytes.
  { start: /^PK\x03\x04/, mediaType: "application/x-npz" },
  { start: /^.{257}ustar/s, mediaType: "application/x-tar" },
];

/**
 * A format has the name that its media type ends in, as in `audio/wav` and `application/x-npy`.
 * @param {string} mediaType
 * @returns {Format}
 */
function formatOfMediaType(mediaType) {
  const name = mediaType === HEADERLESS ? "raw" : mediaType.replace(/^.*[/.-]/, "");
  return { name, isAudio: mediaType.startsWith("audio/") };
}

/** @param {Answer} answer */
export function formatOf(answer) {
  const [mediaType] = (answer.header("Content-Type") ?? HEADERLESS).split(";");
  return formatOfMediaType(mediaType.trim());
}

/**
 * The format in which the server answers a file by default, if its first bytes tell.
 * @param {Blob} file
 */
export async function formatBySignature(file) {
  const bytes = await file.slice(0, SIGNATURE_BYTES).arrayBuffer();
  const text = new TextDecoder("latin1").decode(bytes);
  const signature = SIGNATURES.find(({ start }) => start.test(text));
  return signature && formatOfMediaType(signature.mediaType);
}
