// Fetches the chunks that are wanted and are missing or out of date, a few at a time.
import {getMesh, getSurface, getVectors, POINT_BYTES} from './api.js';

const AT_ONCE = 2;
const COARSEST_VECTOR_LEVEL = 2;
const RETRY_MS = 2000;
// A chunk that keeps changing rests for this many times as long as it took, to spare the server.
const REST = 20;
const MOST_COORDINATE = 1e8;

function countClasses(data) {
  const counts = new Uint32Array(256), bytes = new Uint8Array(data);
  for (let at = 12; at < bytes.length; at += POINT_BYTES) ++counts[bytes[at]];
  return counts;
}

export class Loader {
  #jobs = [];
  #running = 0;
  #timer;
  error = null;

  constructor(map, onChange) {
    this.map = map;
    this.onChange = onChange;
  }

  #isDue({chunk, layer}) {
    return chunk[layer]?.version !== chunk.version;
  }

  // Replaces the wishes so far.
  want(chunks, withVectors) {
    const jobs = chunks.flatMap(
        chunk => (withVectors && chunk.level <= COARSEST_VECTOR_LEVEL ? ['surface', 'vectors'] : [
                   'surface'
                 ]).map(layer => ({chunk, layer})));
    const age = ({chunk, layer}) => chunk[layer]?.time ?? 0;
    this.#jobs = jobs.sort((a, b) => age(a) - age(b));
    if (this.pending === 0) this.error = null;
    this.#start();
  }

  get pending() {
    return this.#jobs.filter(job => this.#isDue(job)).length;
  }

  #start() {
    clearTimeout(this.#timer);
    for (const job of this.#jobs) {
      if (this.#running === AT_ONCE) return;
      if (this.#isDue(job) && !(job.chunk[`${job.layer}RestsUntil`] > performance.now()))
        this.#load(job);
    }
    if (this.pending > 0) this.#timer = setTimeout(() => this.#start(), 200);
  }

  async #load({chunk, layer}) {
    const started = performance.now(), {version, resolution} = chunk, rests = `${layer}RestsUntil`;
    const margin = layer === 'vectors' || chunk.isMesh ? 20 * chunk.cell : 0;
    const box = [
      chunk.low[0], chunk.low[1], chunk.low[2] - margin, chunk.high[0], chunk.high[1],
      chunk.high[2] + margin
    ].map(value => Math.min(Math.max(value, -MOST_COORDINATE), MOST_COORDINATE));
    ++this.#running;
    chunk[rests] = Infinity;
    try {
      const getLayer = layer === 'vectors' ? getVectors : chunk.isMesh ? getMesh : getSurface;
      const parts = await getLayer(this.map, box, resolution);
      const time = performance.now();
      chunk[layer] =
          {...parts, version, time, corner: box.slice(0, 3), counts: countClasses(parts.data)};
      chunk[rests] = time + Math.min(REST * (time - started), 5000);
      this.error = null;
    } catch (error) {
      chunk[rests] = performance.now() + RETRY_MS;
      if (error.status !== 429) this.error = error;
    }
    --this.#running;
    this.#start();
    this.onChange();
  }
}
