// A camera that orbits a target. It works in doubles, so the GPU sees only offsets from the eye.

export const minus = (a, b) => a.map((value, i) => value - b[i]);
export const along = (from, direction, length) =>
    from.map((value, i) => value + length * direction[i]);
export const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

const FOCAL_LENGTH = 1.2;  // In heights of the view.
const FILLED = 0.88;       // The share of the view that framed points span.

export class Camera {
  target = [0, 0, 0];
  distance = 100;
  yaw = 0.75;   // Of the way it looks, from x towards y.
  pitch = 0.7;  // Down from level.
  width = 1;    // In CSS pixels.
  height = 1;

  // Call after any change.
  update() {
    this.pitch = clamp(this.pitch, -0.3, Math.PI / 2);
    this.distance = clamp(this.distance, 0.3, 3e8);
    const [cy, sy] = [Math.cos(this.yaw), Math.sin(this.yaw)];
    const [cp, sp] = [Math.cos(this.pitch), Math.sin(this.pitch)];
    this.forward = [cy * cp, sy * cp, -sp];
    this.right = [sy, -cy, 0];
    this.up = [cy * sp, sy * sp, cp];
    this.eye = along(this.target, this.forward, -this.distance);
    this.focal = FOCAL_LENGTH * this.height;
    this.near = this.distance / 100;
  }

  // Pixels from the top left, and the depth.
  project(point) {
    const offset = minus(point, this.eye);
    const depth = dot(offset, this.forward);
    return [
      this.width / 2 + this.focal * dot(offset, this.right) / depth,
      this.height / 2 - this.focal * dot(offset, this.up) / depth, depth
    ];
  }

  // Through a pixel, with a depth of one.
  ray(x, y) {
    return along(
        along(this.forward, this.right, (x - this.width / 2) / this.focal), this.up,
        (this.height / 2 - y) / this.focal);
  }

  // False only if the box is surely out of view.
  sees(low, high) {
    const sides = [[this.right, this.width], [this.up, this.height]];
    const planes = sides.flatMap(
        ([axis, size]) => [1, -1].map(
            sign => along(this.forward, axis, sign * 2 * this.focal / size)));
    return planes.every(
        normal => dot(normal, minus(normal.map((n, i) => n > 0 ? high[i] : low[i]), this.eye)) > 0);
  }

  distanceTo(low, high) {
    return Math.hypot(...this.eye.map((value, i) => value - clamp(value, low[i], high[i])));
  }

  // Comes as near as it can with all the points in view. Two opposite sides of the view each touch
  // a point, which places the eye along their axis and says how far back it must be.
  frame(points) {
    this.update();
    const offsets = points.map(point => minus(point, points[0]));
    const least = direction =>
        offsets.reduce((low, offset) => Math.min(low, dot(offset, direction)), Infinity);
    const fits = [[this.right, this.width], [this.up, this.height]].map(([axis, size]) => {
      const slope = this.focal / (FILLED * size / 2);
      const [a, b] = [slope, -slope].map(lean => least(along(this.forward, axis, lean)));
      return {axis, aside: (a - b) / (2 * slope), depth: (a + b) / 2};
    });
    const depth = Math.min(fits[0].depth, fits[1].depth, least(this.forward) - 1);
    const eye = fits.reduce(
        (from, {axis, aside}) => along(from, axis, aside), along(points[0], this.forward, depth));
    this.distance =
        offsets.reduce((sum, offset) => sum + dot(offset, this.forward), 0) / points.length - depth;
    this.target = along(eye, this.forward, this.distance);
    this.update();
  }
}
