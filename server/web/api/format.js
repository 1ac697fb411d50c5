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
];
/** How zip, NPZ and gzip start. They are answered in kind, as tar is. */
const ARCHIVE_SIGNATURES = ["PK\x03\x04", "\x1f\x8b"];
const TAR_SIGNATURE = /^.{257}ustar/s;
/** The formats whose name is not the end of their media type. */
const NAMES = new Map([
  [HEADERLESS, "raw"],
  ["application/gzip", "tar.gz"],
  ["application/vnd.apache.arrow.file", "arrow"],
  ["application/vnd.apache.arrow.stream", "arrows"],
]);

/**
 * A format has the name that its media type ends in, as in `audio/wav` and `application/x-npy`.
 * @param {string} mediaType
 * @returns {Format}
 */
function formatOfMediaType(mediaType) {
  const name = NAMES.get(mediaType) ?? mediaType.replace(/^.*[/.-]/, "");
  return { name, isAudio: mediaType.startsWith("audio/") };
}

/** @param {Answer} answer */
export function formatOf(answer) {
  const [mediaType] = (answer.header("Content-Type") ?? HEADERLESS).split(";");
  return formatOfMediaType(mediaType.trim());
}

/**
 * The first bytes of a file, as one character each.
 * @param {Blob} file
 */
async function startOf(file) {
  const bytes = await file.slice(0, SIGNATURE_BYTES).arrayBuffer();
  return String.fromCharCode(...new Uint8Array(bytes));
}

/**
 * The format in which the server answers a file by default, if its first bytes tell.
 * @param {Blob} file
 */
export async function formatBySignature(file) {
  const text = await startOf(file);
  const signature = SIGNATURES.find(({ start }) => start.test(text));
  return signature && formatOfMediaType(signature.mediaType);
}

/**
 * Whether the first bytes of a file show it to be an archive of clips.
 * @param {Blob} file
 */
export async function isArchive(file) {
  const text = await startOf(file);
  return TAR_SIGNATURE.test(text) || ARCHIVE_SIGNATURES.some((start) => text.startsWith(start));
}
