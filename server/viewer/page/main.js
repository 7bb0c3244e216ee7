// Wires the page up, and asks the server every second what is new.
import * as api from './api.js';
import {Camera} from './camera.js';
import {attachGestures} from './gestures.js';
import {MapView} from './map_view.js';
import * as panel from './panel.js';
import {Renderer} from './renderer.js';

const POLL_MS = 1000;
const {byId} = panel;
const canvas = byId('view');
const camera = new Camera();
let renderer, view, drawing = false, timer, round = 0;

function redraw() {
  if (drawing) return;
  drawing = true;
  requestAnimationFrame(() => {
    drawing = false;
    camera.update();
    canvas.style.visibility = view ? 'visible' : 'hidden';
    view?.draw(renderer);
  });
}

function closeView() {
  view?.close();
  view = null;
  panel.showControls(false);
  panel.showMarkers(camera, []);
  byId('zone-shapes').replaceChildren();
  redraw();
}

function showStatus(status) {
  const {name, bounds} = status.info;
  if (view?.name === name && view.id === status.id) {
    if (view.amendments !== status.amendments && !status.whole) {
      view.stamp = 0;  // A zone or a class may change the colours anywhere.
      return poll();
    }
    view.update(status);
  } else {
    closeView();
    if (!status.whole) return poll();  // It was deleted and made anew.
    view = new MapView(status, camera, redraw);
    document.title = `${name} · rvsm`;
  }
  panel.showControls(true);
  panel.showNotice(bounds ? null : `${name} is empty`, {
    text: 'It will appear here as soon as scans arrive.',
    command: `rvsm ingest PATH --map ${name}`
  });
  const error = view.loader.error ?? view.overlay.error;
  panel.showBanner(
      error && error.status !== 429 ? `Part of the map is missing: ${error.message}` : null);
}

function showFailure(error) {
  if (error.status === 401) {
    closeView();
    panel.showMaps([]);
    const warning = isSecureContext ?
        '' :
        '\nThis connection is not encrypted, so others on the network could read it.';
    const text = api.hasToken() ?
        `That token was refused: ${error.message}.` :
        'Paste one from “rvsm token add”. This tab keeps it until it is closed.';
    panel.showNotice('This server needs a token', {text: text + warning, signIn: true});
  } else if (view) {
    if (error.status !== 429)
      panel.showBanner(`The map may be out of date: ${error.message}. Trying again…`);
  } else {
    panel.showNotice('Cannot load the map', {text: `${error.message}. Trying again…`});
  }
}

async function poll() {
  const mine = ++round;  // A newer poll takes over from one under way.
  clearTimeout(timer);
  try {
    const names = await api.getMaps();
    if (mine !== round) return;
    const name = location.hash.slice(1) || view?.name || names[0];
    panel.showMaps(names, name);
    if (names.includes(name)) {
      const status = await api.getStatus(name, view?.name === name ? view.stamp : 0);
      if (mine === round) showStatus(status);
    } else {
      closeView();
      panel.showBanner(null);
      if (names.length > 0)
        panel.showNotice(`There is no map named ${name}`, {text: 'Pick one from the list.'});
      else
        panel.showNotice('No maps yet', {
          text: 'Add some labelled scans, and watch the map grow here.',
          command: 'rvsm ingest sequences/00 --map town --classes semantic-kitti'
        });
    }
  } catch (error) {
    if (mine === round) showFailure(error);
  }
  if (mine === round && !document.hidden) timer = setTimeout(poll, POLL_MS);
}

function wireControls() {
  byId('map').onchange = () => location.hash = byId('map').value;
  onhashchange = document.onvisibilitychange = poll;
  byId('controls').oninput = byId('controls').onchange = () => {
    byId('ramp').hidden = document.querySelector('#colour :checked').value === 'class';
    byId('vector-note').hidden = !byId('vectors').checked;
    for (const kind of ['costmap', 'distance'])
      byId(`${kind}-key`).hidden = document.querySelector('#overlay :checked').value !== kind;
    byId('slice-metres').textContent = `${Number(byId('slice-height').value).toFixed(1)} m`;
    redraw();
  };
  for (const id of ['all', 'none']) {
    byId(id).onclick = () => {
      for (const box of panel.legendBoxes()) box.checked = id === 'all';
      redraw();
    };
  }
  byId('sources').onclick = event => view.follow(event.target.closest('button')?.value);
  byId('zones').onclick = event => view.lookAtZone(event.target.closest('button')?.value);
  byId('fit').onclick = () => view.fit();
  byId('top').onclick = () => {
    camera.yaw = camera.pitch = Math.PI / 2;
    view.stopFollowing();
    redraw();
  };
  byId('close').onclick = () => view.closePlace();
  byId('sign-in').onsubmit = event => {
    event.preventDefault();
    api.setToken(byId('token').value);
    byId('token').value = '';
    poll();
  };
}

function start() {
  renderer = new Renderer(canvas);
  canvas.addEventListener('webglcontextlost', event => event.preventDefault());
  canvas.addEventListener('webglcontextrestored', () => {
    renderer = new Renderer(canvas);
    redraw();
  });
  const resize = () => {
    Object.assign(camera, {width: canvas.clientWidth || 1, height: canvas.clientHeight || 1});
    redraw();
  };
  new ResizeObserver(resize).observe(canvas);
  resize();
  attachGestures(canvas, camera, {
    onMove() {
      view?.stopFollowing();
      redraw();
    },
    onClick: (x, y) => view?.inspect(x, y),
    depthAt: (x, y) => view?.pick(x, y)?.depth,
  });
  wireControls();
  panel.drawRamp();
  poll();
}

try {
  start();
} catch (error) {
  panel.showNotice('This browser cannot show the map', {
    text: `${error.message}\nA picture can be made without one:`,
    command: 'rvsm export --map NAME --out map.png'
  });
}
