// Moves the camera by mouse, touch and keys.
import {along} from './camera.js';

const ARROWS = {
  ArrowLeft: [1, 0],
  ArrowRight: [-1, 0],
  ArrowUp: [0, 1],
  ArrowDown: [0, -1]
};

function orbit(camera, dx, dy) {
  camera.yaw -= dx * 0.005;
  camera.pitch += dy * 0.005;
}

// Over level ground.
function pan(camera, dx, dy) {
  const metres = camera.distance / camera.focal;
  const ahead = [Math.cos(camera.yaw), Math.sin(camera.yaw), 0];
  camera.target = along(
      along(camera.target, camera.right, -dx * metres), ahead,
      dy * metres / Math.max(Math.sin(camera.pitch), 0.3));
}

// About the point at that depth under the pixel, which stays where it is.
function zoom(camera, factor, x, y, depth) {
  const anchor = along(camera.eye, camera.ray(x, y), depth);
  const eye = along(anchor, camera.ray(x, y), -Math.max(depth * factor, 0.3));
  camera.distance = Math.max(depth * factor, 0.3);
  camera.target = along(eye, camera.forward, camera.distance);
}

// `depthAt` gives the depth of what is under a pixel, if anything is.
export function attachGestures(canvas, camera, {onMove, onClick, depthAt}) {
  const pointers = new Map();
  let travelled = 0;
  let wheel = {time: -Infinity};
  const moved = () => {
    camera.update();
    onMove();
  };

  canvas.addEventListener('contextmenu', event => event.preventDefault());
  canvas.addEventListener('pointerdown', event => {
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    travelled = pointers.size > 1 ? Infinity : 0;
  });
  canvas.addEventListener('pointermove', event => {
    if (!pointers.has(event.pointerId)) return;
    const [x, y] = pointers.get(event.pointerId);
    const [dx, dy] = [event.offsetX - x, event.offsetY - y];
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    travelled += Math.hypot(dx, dy);
    if (other) {
      const gap = (atX, atY) => Math.max(Math.hypot(atX - other[0], atY - other[1]), 10);
      pan(camera, dx / 2, dy / 2);
      camera.distance *= gap(x, y) / gap(x + dx, y + dy);
    } else {
      (event.buttons === 1 && !event.shiftKey ? orbit : pan)(camera, dx, dy);
    }
    moved();
  });
  canvas.addEventListener('pointercancel', event => pointers.delete(event.pointerId));
  canvas.addEventListener('pointerup', event => {
    if (pointers.delete(event.pointerId) && event.button === 0 && travelled < 5)
      onClick(event.offsetX, event.offsetY);
  });
  canvas.addEventListener('wheel', event => {
    event.preventDefault();
    const [x, y] = [event.offsetX, event.offsetY];
    // Finding the depth is slow, and one turn of the wheel is many events.
    const sameTurn = event.timeStamp - wheel.time < 300 && wheel.x === x && wheel.y === y;
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    zoom(
        camera, Math.exp(Math.min(Math.max(pixels * 0.002, -1), 1)), x, y,
        sameTurn ? camera.distance : depthAt(x, y) ?? camera.distance);
    wheel = {time: event.timeStamp, x, y};
    moved();
  }, {passive: false});
  canvas.addEventListener('keydown', event => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in ARROWS) {
      (event.shiftKey ? orbit : pan)(camera, ...ARROWS[event.key].map(step => 40 * step));
    } else if (['+', '=', '-'].includes(event.key)) {
      camera.distance *= event.key === '-' ? 1.25 : 0.8;
    } else {
      return;
    }
    event.preventDefault();
    moved();
  });
}
