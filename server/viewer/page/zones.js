// Draws the map's zones over the view, as the outlines of their floors and tops.
import {along, minus} from './camera.js';

const SVG = 'http://www.w3.org/2000/svg';
const KEEP_OUT_COLOUR = '#ff5c5c', COST_COLOUR = '#ffc233';
const DRAWN_HEIGHT_M = 2;  // Of a zone that has no top.

export const effectOf = zone => zone.keep_out ? 'keep out' :
    zone.class === null                       ? `cost ${zone.cost}` :
                                                zone.class;

export const colourOf = (zone, classes) => zone.keep_out ?
    KEEP_OUT_COLOUR :
    classes.find(one => one.name === zone.class)?.color ?? COST_COLOUR;

// A zone without a floor is drawn from the ground, and none beyond the map's own heights by much.
export function cornersOf(zone, ground, bounds) {
  const within = z => Math.min(
      Math.max(z, (bounds?.min[2] ?? z) - DRAWN_HEIGHT_M), (bounds?.max[2] ?? z) + DRAWN_HEIGHT_M);
  const low = within(zone.min_z ?? Math.min(ground, (zone.max_z ?? Infinity) - DRAWN_HEIGHT_M));
  const high = within(zone.max_z ?? Math.max(low, ground) + DRAWN_HEIGHT_M);
  return [low, high].map(z => zone.polygon.map(([x, y]) => [x, y, z]));
}

// The path of a closed ring, without what is behind the camera.
function pathOf(camera, ring) {
  const lead = point => camera.project(point)[2] - camera.near;
  const visible = ring.flatMap((from, i) => {
    const to = ring[(i + 1) % ring.length], [a, b] = [lead(from), lead(to)];
    return [
      ...a > 0 ? [from] : [], ...a > 0 !== b > 0 ? [along(from, minus(to, from), a / (a - b))] : []
    ];
  });
  return visible.length === 0 ?
      '' :
      `M${visible.map(point => camera.project(point).slice(0, 2)).join('L')}Z`;
}

function shape(tag, attributes, text = '') {
  const element = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

// `groundAt` gives the height of the ground near a zone.
export function drawZones(svg, camera, zones, {classes, bounds, groundAt}) {
  svg.replaceChildren(...zones.flatMap(zone => {
    const [floor, top] = cornersOf(zone, groundAt(zone), bounds), colour = colourOf(zone, classes);
    const [x, y, depth] = camera.project(top[0]);
    const posts =
        floor.length > 16 ? [] : floor.map((corner, i) => pathOf(camera, [corner, top[i]]));
    return [
      shape('path', {d: pathOf(camera, floor), stroke: colour, fill: colour}),
      shape(
          'path',
          {d: pathOf(camera, top) + posts.join(''), stroke: colour, fill: 'none', class: 'top'}),
      ...depth > 0 ? [shape('text', {x, y: y - 6}, zone.name)] : []
    ];
  }));
}
