// The costmap or a slice of the distance field, in a square around the place that is looked at.
import {getCostmap, getSlice} from './api.js';
import {sample} from './points.js';

const SIDE_VOXELS = 320;
const STEP_VOXELS = 40;  // The square moves by this much at a time.
const RETRY_MS = 2000;
// While the map keeps changing, it rests for this many times as long as it took.
const REST = 10;

// A round distance of about 15 voxels, which six contours divide.
const reachFor =
    voxel => [0.06, 0.15, 0.3, 0.6, 1.5, 3, 6, 15, 30, 60].find(metres => metres > 11 * voxel) ??
    120;

// The height that a fifth of the surface near a place is below, which in most places is the ground.
export function groundNear(pieces, [x, y], within) {
  const heights = sample(pieces, 20000)
                      .filter(point => Math.hypot(point[0] - x, point[1] - y) < within)
                      .map(point => point[2]);
  return Float64Array.from(heights).sort()[Math.floor(heights.length / 5)];
}

export class Overlay {
  #wanted = null;
  #busy = false;
  #restsUntil = 0;
  #timer;
  #ground = {};
  shown = null;  // With kind, data, corner, cell and reach.
  error = null;

  constructor(map, voxel, onChange) {
    Object.assign(this, {map, voxel, onChange, reach: reachFor(voxel)});
  }

  // `style` is MapView's. `settled` says that the pieces are all loaded.
  want(style, {target, bounds, version, pieces, settled}) {
    const kind = style.overlay;
    if (kind !== this.shown?.kind) this.shown = null;
    if (kind === 'none' || !bounds) return this.close();
    const step = STEP_VOXELS * this.voxel, half = SIDE_VOXELS * this.voxel / 2;
    const [x, y] = target.map(value => step * Math.round(value / step));
    const box = (low, high) => [x - half, y - half, low, x + half, y + half, high];
    let ask = [box(bounds.min[2], Math.min(bounds.max[2], style.ceiling))];
    if (kind === 'distance') {
      if (this.#ground.at !== `${x} ${y}` && settled) {
        const height = groundNear(pieces, target, half / 3) ?? groundNear(pieces, target, Infinity);
        this.#ground = {at: height === undefined ? null : `${x} ${y}`, height};
      }
      if (this.#ground.height === undefined) return this.close();
      const height = this.#ground.height + style.sliceHeight;
      ask = [box(height, height), this.reach, [...style.hidden]];
    }
    this.#wanted = {kind, ask, version, key: JSON.stringify([kind, ask])};
    this.#start();
  }

  close() {
    this.#wanted = this.error = null;
  }

  get pending() {
    const wanted = this.#wanted;
    return wanted !== null &&
        (this.shown?.key !== wanted.key || this.shown.version !== wanted.version);
  }

  async #start() {
    clearTimeout(this.#timer);
    if (this.#busy || !this.pending) return;
    const wanted = this.#wanted, started = performance.now();
    if (started < this.#restsUntil && (this.error || this.shown?.key === wanted.key)) {
      this.#timer = setTimeout(() => this.#start(), this.#restsUntil - started);
      return;
    }
    this.#busy = true;
    try {
      const data =
          await (wanted.kind === 'costmap' ? getCostmap : getSlice)(this.map, ...wanted.ask);
      this.shown =
          {...wanted, data, corner: wanted.ask[0].slice(0, 3), cell: this.voxel, reach: this.reach};
      this.#restsUntil = performance.now() + Math.min(REST * (performance.now() - started), 5000);
      this.error = null;
    } catch (error) {
      this.#restsUntil = performance.now() + RETRY_MS;
      this.error = error;
    }
    this.#busy = false;
    this.onChange();
  }
}
