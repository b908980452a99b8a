/** @import { Item, Report, Step } from "./report.js" */

/** @type {JSON & { rawJSON?(text: string): unknown, isRawJSON?(value: unknown): boolean }} */
const json = JSON;

/**
 * A reviver for JSON.parse. Where the browser can, it keeps the text of a number that JavaScript
 * would change, such as 12345678901234567890 or 1.10.
 * @param {string} _key
 * @param {unknown} value
 * @param {{ source?: string }} [context]
 */
export function exactNumbers(_key, value, context) {
  const text = typeof value === "number" ? context?.source : undefined;
  return text && json.rawJSON && text !== String(value) ? json.rawJSON(text) : value;
}

/**
 * @param {unknown} value
 * @returns {value is Item}
 */
export function isObject(value) {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !json.isRawJSON?.(value);
}

const SYSTEM_FIELDS = ["_rid", "_self", "_etag", "_attachments", "_ts"];

/**
 * An item without the fields that the service adds.
 * @param {Item} item
 * @returns {Item}
 */
export function content(item) {
  return Object.fromEntries(Object.entries(item).filter(([name]) => !SYSTEM_FIELDS.includes(name)));
}

/**
 * Writes a value as a scenario's author would, without the quotes round keys.
 * @param {unknown} value
 * @returns {string}
 */
export function compact(value) {
  if (Array.isArray(value)) return `[${value.map(compact).join(", ")}]`;
  if (!isObject(value)) return JSON.stringify(value) ?? "nothing";
  const members = Object.entries(value).map(([name, member]) => `${name}: ${compact(member)}`);
  return `{${members.join(", ")}}`;
}

/**
 * @param {string} text
 * @param {number} length
 */
export function clip(text, length) {
  return text.length > length ? `${text.slice(0, length - 1).replace(/[\ud800-\udbff]$/, "")}…` : text;
}

/**
 * Writes milliseconds as the command line does: 45ms, 2.5s or 1m30s.
 * @param {number} millis
 */
export function spell(millis) {
  const whole = Math.round(millis);
  if (whole < 1000) return whole === 0 ? "0s" : `${whole}ms`;
  const hours = Math.floor(whole / 3_600_000);
  const minutes = Math.floor(whole / 60_000) % 60;
  const seconds = (whole % 60_000) / 1000;
  return `${hours ? `${hours}h` : ""}${minutes || (hours && seconds) ? `${minutes}m` : ""}${seconds ? `${seconds}s` : ""}`;
}

/** @param {number} number */
export const grouped = (number) => number.toLocaleString("en-US", { maximumFractionDigits: 1 });

/**
 * @param {number} number
 * @param {string} noun
 */
export function count(number, noun) {
  return `${grouped(number)} ${number === 1 ? noun : `${noun.replace(/y$/, "ie")}s`}`;
}

/**
 * Rounds down, so that it never shows 100% for less.
 * @param {number} share
 */
export const percent = (share) => `${Math.floor(share * 10_000 + 1e-6) / 100}%`;

/** @param {string} text */
export const sentence = (text) => `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;

/** @param {Step} step */
export const isRequest = (step) => step.container !== undefined && step.kind !== "drain";

/** @param {Step} step */
export function statusOf(step) {
  return step.status === 0 ? "no answer" : `${step.status}${step.subStatus ? `/${step.subStatus}` : ""}`;
}

/**
 * What a request read, or why it failed.
 * @param {Step} step
 */
export function answerOf(step) {
  if (step.status >= 400) return step.message ?? "";
  if (step.kind === "scan") return compact((step.items ?? []).map(content));
  return step.item ? compact(content(step.item)) : "";
}

export const FATES = {
  kept: "kept",
  superseded: "superseded",
  merged: "merged",
  feed: "in the feed",
  pending: "pending",
  lost: "lost",
};

/** @param {Report} report */
export const hubWord = (report) => (report.account.multiWrite ? "hub" : "write region");
