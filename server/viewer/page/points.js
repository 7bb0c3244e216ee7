// Looks through the points that are drawn.
import {POINT_BYTES} from './api.js';
import {along, dot, minus} from './camera.js';

const FLOATS = POINT_BYTES / 4;

// The front point under a pixel, or else the nearest within a few pixels, or null.
export function pick(camera, pieces, style, x, y) {
  const ray = camera.ray(x, y), unit = along([0, 0, 0], ray, 1 / Math.hypot(...ray));
  const [ux, uy, uz] = unit, slack = 8 / camera.focal;
  let best = null;
  for (const {chunk} of pieces) {
    const {data, corner} = chunk.surface;
    const floats = new Float32Array(data), bytes = new Uint8Array(data);
    const [ox, oy, oz] = minus(corner, camera.eye), ceiling = style.ceiling - corner[2];
    for (let i = 0; i < floats.length; i += FLOATS) {
      const px = floats[i] + ox, py = floats[i + 1] + oy, pz = floats[i + 2] + oz;
      const range = px * ux + py * uy + pz * uz, radius = 0.8 * chunk.resolution;
      const aside = px * px + py * py + pz * pz - range * range;
      if (range < camera.near || aside > (radius + slack * range) ** 2) continue;
      if (floats[i + 2] > ceiling || style.classTable[4 * bytes[4 * i + 12] + 3] === 0) continue;
      const miss = Math.max(Math.sqrt(Math.max(aside, 0)) - radius, 0) / range;
      if (best && (miss > best.miss || (miss === best.miss && range >= best.range))) continue;
      best = {miss, range, point: corner.map((value, axis) => value + floats[i + axis])};
    }
  }
  return best && {point: best.point, depth: dot(minus(best.point, camera.eye), camera.forward)};
}

// About that many points, spread evenly over all of them.
export function sample(pieces, count) {
  const total =
      pieces.reduce((sum, {chunk}) => sum + chunk.surface.data.byteLength / POINT_BYTES, 0);
  const stride = FLOATS * Math.max(Math.floor(total / count), 1), points = [];
  for (const {chunk: {surface: {data, corner}}} of pieces) {
    const floats = new Float32Array(data);
    for (let i = 0; i < floats.length; i += stride)
      points.push(corner.map((value, axis) => value + floats[i + axis]));
  }
  return points;
}
