// One map on screen: what is loaded of it, and how it is shown.
import {getPlace, getZones} from './api.js';
import {ChunkTree} from './chunk_tree.js';
import {classTable} from './colours.js';
import {Loader} from './loader.js';
import {groundNear, Overlay} from './overlay.js';
import * as panel from './panel.js';
import {pick, sample} from './points.js';
import {colourOf, cornersOf, drawZones, effectOf} from './zones.js';

export class MapView {
  #tree = new ChunkTree();
  #pieces = [];
  #picked = null;
  #zones = [];
  #version = 0;     // Counts the map's changes.
  #framed = false;  // Since the map last changed.
  // It keeps all in view, or a source in the middle, until the user moves the camera.
  #follows = 'all';

  // `status` is the first reply of getStatus.
  constructor(status, camera, redraw) {
    Object.assign(
        this,
        {name: status.info.name, id: status.id, classes: status.info.classes, camera, redraw});
    this.loader = new Loader(this.name, redraw);
    this.overlay = new Overlay(this.name, status.voxel_m, redraw);
    panel.showLegend(this.classes);
    panel.showReach(this.overlay.reach);
    panel.byId('ceiling').value = 1;
    this.update(status);
    panel.showResolutions([0, 1, 2, 3, 4]
                              .map(up => this.#tree.meshLevel + up)
                              .map(level => [level, this.#tree.resolutionAt(level)]));
    this.fit();
  }

  close() {
    this.loader.want([], false);
    this.overlay.close();
    this.amendments = undefined;
    panel.showZones([]);
    this.closePlace();
  }

  update(status) {
    const changed = status.whole || status.columns.length > 0;
    const wasEmpty = !this.#tree.bounds;
    this.stamp = status.stamp;
    if (this.amendments !== status.amendments) this.#takeAmendments(status);
    this.sources = status.sources;
    this.#tree.update(status);
    panel.showFigures(status.info);
    panel.showSources(this.sources);
    panel.showMarkers(this.camera, this.sources, this.#picked);
    if (!changed) return;
    ++this.#version;
    if (this.#picked) this.#showPlace();
    if (wasEmpty || this.#follows === 'all')
      this.fit();
    else if (this.#follows)
      this.follow(this.#follows.name);
    this.redraw();
  }

  async #takeAmendments({amendments, info}) {
    this.amendments = amendments;
    if (info.classes.length !== this.classes.length) panel.showLegend(this.classes = info.classes);
    try {
      const zones = await getZones(this.name);
      if (this.amendments !== amendments) return;
      this.#zones = zones;
      panel.showZones(zones.map(
          zone =>
              ({name: zone.name, effect: effectOf(zone), colour: colourOf(zone, this.classes)})));
      this.redraw();
    } catch {
      this.amendments = undefined;  // The next status asks again.
    }
  }

  // It is looked for once the map has loaded, and until then guessed.
  #groundAt(zone) {
    if (zone.min_z === null && zone.ground === undefined && this.loader.pending === 0)
      zone.ground = groundNear(this.#pieces, zone.polygon[0], this.#tree.columnSize / 4) ??
          groundNear(this.#pieces, zone.polygon[0], Infinity);
    return zone.ground ?? zone.min_z ?? this.camera.target[2];
  }

  lookAtZone(name) {
    const zone = this.#zones.find(one => one.name === name);
    if (!zone) return;
    this.stopFollowing();
    this.camera.frame(cornersOf(zone, this.#groundAt(zone), this.#tree.bounds).flat());
    this.camera.distance *= 2.5;
    this.redraw();
  }

  stopFollowing() {
    this.#follows = null;
  }

  follow(name) {
    const source = this.sources.find(one => one.name === name);
    if (!source) return;
    if (this.#follows?.name !== name)
      this.camera.distance = Math.min(this.camera.distance, 2.5 * this.#tree.columnSize);
    this.#follows = {name};
    this.camera.target = source.position;
    this.redraw();
  }

  // By the map's bounds at first, and by its points once they are loaded.
  fit() {
    const bounds = this.#tree.bounds;
    this.#follows = 'all';
    if (!bounds) return;
    this.#framed = false;
    this.camera.frame([0, 1, 2, 3, 4, 5, 6, 7].map(
        corner => [0, 1, 2].map(axis => (corner >> axis & 1 ? bounds.max : bounds.min)[axis])));
    this.redraw();
  }

  // Stray points far out are left out of the frame.
  #frameThePoints() {
    const points = sample(this.#pieces, 4000);
    this.#framed = true;
    if (points.length < 10) return;
    const limits = [0, 1, 2].map(axis => {
      const values = Float64Array.from(points, point => point[axis]).sort(),
            cut = Math.floor(0.015 * values.length);
      return [values[cut], values.at(-1 - cut)];
    });
    this.camera.frame(points.filter(
        point => limits.every(([low, high], axis) => point[axis] >= low && point[axis] <= high)));
    this.redraw();
  }

  #style() {
    const hidden =
        new Set(panel.legendBoxes().filter(box => !box.checked).map(box => Number(box.value)));
    const cut = Number(panel.byId('ceiling').value), bounds = this.#tree.bounds;
    return {
      hidden,
      classTable: classTable(this.classes, hidden),
      mode: document.querySelector('#colour :checked').value,
      vectors: panel.byId('vectors').checked,
      overlay: document.querySelector('#overlay :checked').value,
      sliceHeight: Number(panel.byId('slice-height').value),
      ceiling: cut === 1 || !bounds ? Infinity :
                                      bounds.min[2] + cut * (bounds.max[2] - bounds.min[2]),
    };
  }

  draw(renderer) {
    const style = this.#style();
    const chosen = this.#tree.choose(this.camera, Number(panel.byId('resolution').value));
    this.loader.want(chosen, style.vectors);
    this.#pieces = chosen.flatMap(chunk => this.#tree.piecesFor(chunk));
    const framing = this.#follows === 'all' && !this.#framed && chosen.length > 0;
    if (framing && chosen.every(chunk => chunk.surface)) this.#frameThePoints();
    this.overlay.want(style, {
      target: this.camera.target,
      bounds: this.#tree.bounds,
      version: this.#version,
      pieces: this.#pieces,
      settled: chosen.every(chunk => chunk.surface)
    });
    renderer.draw(this.camera, this.#pieces, this.overlay.shown, style);
    drawZones(
        panel.byId('zone-shapes'), this.camera, this.#zones,
        {classes: this.classes, bounds: this.#tree.bounds, groundAt: zone => this.#groundAt(zone)});
    panel.showMarkers(this.camera, this.sources, this.#picked);
    panel.showCounts(
        [...new Set(this.#pieces.map(piece => piece.chunk))], style.hidden, style.vectors,
        this.loader.pending + Number(framing) + Number(this.overlay.pending));
  }

  pick(x, y) {
    return pick(this.camera, this.#pieces, this.#style(), x, y);
  }

  inspect(x, y) {
    this.#picked = this.pick(x, y)?.point;
    if (!this.#picked) return this.closePlace();
    this.#showPlace();
    this.redraw();
  }

  closePlace() {
    this.#picked = null;
    panel.showPlace(null);
    this.redraw();
  }

  async #showPlace() {
    const point = this.#picked;
    try {
      const place = await getPlace(this.name, point);
      if (this.#picked === point) panel.showPlace(place, this.classes);
    } catch (error) {
      panel.showBanner(`Cannot ask about that place: ${error.message}`);
    }
  }
}
