// The server's routes; map_data.h describes them.

export class ApiError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;  // Zero if the server did not answer.
  }
}

// A token lasts as long as the tab, where the browser allows that much.
let token = '';
try {
  token = sessionStorage.getItem('token') ?? '';
} catch {
}

export const hasToken = () => token !== '';

export function setToken(text) {
  token = text.replace(/[^!-~]/g, '');  // A header can hold nothing else.
  try {
    sessionStorage.setItem('token', token);
  } catch {
  }
}

async function get(route, parameters, as) {
  try {
    const reply = await fetch(`viewer/${route}?${new URLSearchParams(parameters)}`, {
      headers: token ? {Authorization: `Bearer ${token}`} : {},
      signal: AbortSignal.timeout(45000),
    });
    if (!reply.ok) throw new ApiError(reply.status, (await reply.text()).trim());
    return await reply[as]();
  } catch (error) {
    throw error instanceof ApiError ? error : new ApiError(0, 'the server does not answer');
  }
}

export const getMaps = () => get('maps', {}, 'json');
export const getStatus = (map, since) => get('status', {map, since}, 'json');
export const getZones = map => get('zones', {map}, 'json');
export const getPlace = (map, at) => get('place', {map, at}, 'json');
export const getCostmap = (map, box) => get('costmap', {map, box}, 'arrayBuffer');
export const getSlice = (map, box, reach, without) =>
    get('slice', {map, box, reach, without}, 'arrayBuffer');

// These three give `data`, which holds points.
export const getSurface = async (map, box, resolution) =>
    ({data: await get('surface', {map, box, resolution}, 'arrayBuffer')});
export const getVectors = async (map, box) =>
    ({data: await get('vectors', {map, box}, 'arrayBuffer')});
export async function getMesh(map, box) {
  const all = await get('mesh', {map, box}, 'arrayBuffer');
  const count = new Uint32Array(all).at(-1), end = (POINT_BYTES + 4) * count;
  return {
    data: all.slice(0, POINT_BYTES * count),
    normals: all.slice(POINT_BYTES * count, end),
    triangles: all.slice(end, -4)
  };
}

export const POINT_BYTES = 16;
export const TRIANGLE_BYTES = 12;
export const NO_CLASS = 255;
