/** @import { Run } from "./model.js" */

/**
 * How much room a stretch of time gets. A story lasts minutes and a message 45 ms, so the room
 * grows with the logarithm of the time, and no further than a slow message needs.
 * @param {number} millis
 */
const room = (millis) => Math.min(Math.log1p(millis / 15), 2.2);

/**
 * Interpolates between two increasing lists.
 * @param {number[]} from
 * @param {number[]} to
 * @param {number} value
 */
function interpolate(from, to, value) {
  const i = from.findLastIndex((known) => known <= value);
  if (i < 0 || i === from.length - 1) return to[Math.max(i, 0)];
  return to[i] + ((to[i + 1] - to[i]) * (value - from[i])) / (from[i + 1] - from[i]);
}

/** Maps a run's times to places from 0 to 1, and back. Only a dense run's is linear. */
export class Scale {
  /** @param {Run} run */
  constructor({ report, timeline, flights, dense }) {
    const events = dense
      ? []
      : [
          ...report.steps.flatMap((step) => [step.at, step.finished]),
          ...flights.flatMap((flight) => [flight.sent, flight.left ?? 0, flight.arrived ?? 0]),
          ...timeline.hubs.map((change) => change.at),
        ];
    const within = events.filter((time) => time <= report.end);
    this.times = [...new Set([0, ...within, Math.max(report.end, 0.001)])].sort((a, b) => a - b);
    let length = 0;
    const rooms = this.times.map((time, i) => {
      length += i && room(time - this.times[i - 1]);
      return length;
    });
    this.places = rooms.map((sum) => sum / length);
    /** The whole, in units of which a message across an ocean takes about two. */
    this.length = dense ? 50 : length;
  }

  /** @param {number} time */
  place(time) {
    return interpolate(this.times, this.places, time);
  }

  /** @param {number} place */
  time(place) {
    return interpolate(this.places, this.times, place);
  }
}

/**
 * The least round step that divides a range into at most so many parts.
 * @param {number} range
 * @param {number} parts
 */
export function roundStep(range, parts) {
  const power = 10 ** Math.floor(Math.log10(Math.max(range / parts, 1)));
  return ([1, 2, 5].find((factor) => factor * power * parts >= range) ?? 10) * power;
}

/**
 * Round times from zero to an end, at most parts + 1 of them.
 * @param {number} end
 * @param {number} parts
 */
export function roundTimes(end, parts) {
  const unit = [3_600_000, 60_000].find((millis) => end / parts > millis / 2) ?? 1;
  const step = unit === 1 && end / parts > 20_000 ? 30_000 : roundStep(end / unit, parts) * unit;
  return Array.from({ length: Math.floor(end / step) + 1 }, (_, i) => i * step);
}
