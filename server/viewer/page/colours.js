// The colours of classes and of values from 0 to 1, as tables of 256 RGBA entries.
import {NO_CLASS} from './api.js';

export const NO_CLASS_COLOUR = '#8a919c';
// Dark to light, so that it reads without colour vision.
const RAMP = [[58, 38, 130], [38, 110, 176], [36, 174, 160], [150, 212, 84], [255, 236, 92]];

export function rampTable() {
  const table = new Uint8ClampedArray(4 * 256);
  for (let i = 0; i < 256; ++i) {
    const at = i / 255 * (RAMP.length - 1);
    const stop = Math.min(Math.floor(at), RAMP.length - 2);
    table.set(
        [...RAMP[stop].map((from, c) => from + (at - stop) * (RAMP[stop + 1][c] - from)), 255],
        4 * i);
  }
  return table;
}

// A hidden class has an alpha of zero.
export function classTable(classes, hidden) {
  const table = new Uint8ClampedArray(4 * 256);
  for (const [index, colour] of [...classes.map((one, k) => [k, one.color]), [
         NO_CLASS, NO_CLASS_COLOUR
       ]]) {
    table.set(
        [
          ...[1, 3, 5].map(at => parseInt(colour.slice(at, at + 2), 16)),
          hidden.has(index) ? 0 : 255
        ],
        4 * index);
  }
  return table;
}
