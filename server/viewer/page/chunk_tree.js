// Divides a map into square chunks, and chooses those to show: finer the nearer they are. A chunk
// of level L is 2^L of the server's columns wide, and has a point every 2^L cells. At the level
// nearest to the map's voxels, which is the finest, it is a mesh instead.

const PIXELS_A_POINT = 3;       // A chunk is split while its points are farther apart on screen.
const PIXELS_FOR_A_MESH = 1.5;  // The same, if its quarters are meshes.
const MOST_SHOWN = 64;
const MOST_KEPT = 200;
const MOST_KEPT_BYTES = 300e6;

const keyOf = (level, x, y) => `${level} ${x} ${y}`;
const QUARTERS = [[0, 0], [1, 0], [0, 1], [1, 1]];

export class ChunkTree {
  #changed = new Map();  // The version of each square of level 0 or more that holds something.
  #chunks = new Map();   // Least recently used first.
  #version = 0;
  columns = new Map();

  // Takes a reply of getStatus.
  update(status) {
    this.columnSize = status.column_m;
    this.cell = status.cell_m;
    this.voxel = status.voxel_m;
    this.meshLevel = Math.round(Math.log2(this.voxel / this.cell));
    this.bounds = status.info.bounds;
    ++this.#version;
    if (status.whole) this.#changed.clear(), this.columns.clear();
    for (const [x, y] of status.columns) {
      this.columns.set(keyOf(0, x, y), [x, y]);
      for (let level = 0; level < 28; ++level)
        this.#changed.set(keyOf(level, x >> level, y >> level), this.#version);
    }
  }

  resolutionAt(level) {
    return level === this.meshLevel ? this.voxel : Math.min(this.cell * 2 ** level, 1e4);
  }

  #versionOf(level, x, y) {
    const shift = Math.max(-level, 0);
    return this.#changed.get(keyOf(level + shift, x >> shift, y >> shift));
  }

  // Null where the map has nothing.
  #chunk(level, x, y) {
    const version = this.#versionOf(level, x, y), side = this.columnSize * 2 ** level;
    const {min, max} = this.bounds;
    const low = [x * side, y * side, min[2]], high = [(x + 1) * side, (y + 1) * side, max[2]];
    // A tile beside the bounds may have relevance vectors.
    const margin = this.columnSize / 8;
    if (!version || [0, 1].some(i => high[i] < min[i] - margin || low[i] > max[i] + margin))
      return null;
    const key = keyOf(level, x, y);
    const chunk = this.#chunks.get(key) ?? {
      key,
      level,
      x,
      y,
      cell: this.cell,
      isMesh: level === this.meshLevel,
      resolution: this.resolutionAt(level)
    };
    return Object.assign(chunk, {version, low, high});
  }

  #children({level, x, y}) {
    return QUARTERS.map(([dx, dy]) => this.#chunk(level - 1, 2 * x + dx, 2 * y + dy))
        .filter(Boolean);
  }

  #roots(finest) {
    const {min, max} = this.bounds;
    const level = Math.min(
        Math.max(
            finest, 0,
            Math.ceil(Math.log2(Math.max(max[0] - min[0], max[1] - min[1]) / this.columnSize))),
        27);
    const [x, y] = min.map(value => Math.floor(value / (this.columnSize * 2 ** level)));
    return QUARTERS.map(([dx, dy]) => this.#chunk(level, x + dx, y + dy)).filter(Boolean);
  }

  // The chunks to show, nearest first, and none below the level `finest`.
  choose(camera, finest) {
    if (!this.bounds) return [];
    const distance = chunk =>
        Math.max(camera.distanceTo(chunk.low, chunk.high), camera.distance / 2);
    // Above 1 if the chunk is too coarse.
    const need = chunk => chunk.level > finest ? chunk.resolution * camera.focal / distance(chunk) /
            (chunk.level === this.meshLevel + 1 ? PIXELS_FOR_A_MESH : PIXELS_A_POINT) :
                                                 0;
    const inView = chunk => camera.sees(chunk.low, chunk.high);
    const chosen = this.#roots(finest).filter(inView);
    while (chosen.length > 0 && chosen.length <= MOST_SHOWN - 3) {
      chosen.sort((a, b) => need(a) - need(b));
      // Few chunks cost little, so they are split whatever their size on screen.
      if (need(chosen.at(-1)) <= (chosen.length < 12 ? 0.25 : 1)) break;
      chosen.push(...this.#children(chosen.pop()).filter(inView));
    }
    for (const chunk of chosen) {
      this.#chunks.delete(chunk.key);
      this.#chunks.set(chunk.key, chunk);
    }
    this.#forget(chosen.length);
    return chosen.sort((a, b) => distance(a) - distance(b));
  }

  #forget(spared) {
    const bytesOf = chunk => [chunk.surface?.data, chunk.surface?.normals, chunk.surface?.triangles,
                              chunk.vectors?.data]
                                 .reduce((sum, part) => sum + (part?.byteLength ?? 0), 0);
    let bytes = [...this.#chunks.values()].reduce((sum, chunk) => sum + bytesOf(chunk), 0);
    for (const [key, chunk] of this.#chunks) {
      if (this.#chunks.size <= spared ||
          (this.#chunks.size <= MOST_KEPT && bytes <= MOST_KEPT_BYTES))
        return;
      bytes -= bytesOf(chunk);
      this.#chunks.delete(key);
    }
  }

  // What to draw for a chunk: itself, or until it is loaded, a window on a coarser one or the finer
  // ones within it.
  piecesFor(chunk) {
    if (chunk.surface) return [{chunk}];
    for (let up = 1; up <= 6; ++up) {
      const coarser = this.#chunks.get(keyOf(chunk.level + up, chunk.x >> up, chunk.y >> up));
      if (coarser?.surface)
        return [
          {chunk: coarser, window: [chunk.low[0], chunk.low[1], chunk.high[0], chunk.high[1]]}
        ];
    }
    const finer = (parent, depth) => depth === 0 ?
        [] :
        this.#children(parent).flatMap(
            child => child.surface ? [{chunk: child}] : finer(child, depth - 1));
    return finer(chunk, 3);
  }
}
