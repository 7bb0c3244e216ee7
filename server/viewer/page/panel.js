// The page's text. Whatever comes from the server goes in as text, never as markup.
import {NO_CLASS, TRIANGLE_BYTES} from './api.js';
import {NO_CLASS_COLOUR, rampTable} from './colours.js';

export const byId = id => document.getElementById(id);
const whole = number => number.toLocaleString('en');
const percent = share => `${(100 * share).toFixed(1)}%`;
const short = number => Number(number.toPrecision(3));
const MOST_SOURCES = 200;
const SILENT_S = 10;

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export function drawRamp() {
  for (const canvas of document.querySelectorAll('.ramp canvas'))
    canvas.getContext('2d').putImageData(new ImageData(rampTable(), 256), 0, 0);
}

// In the middle of the view. Without a title it goes away.
export function showNotice(title, {text = '', command = '', signIn = false} = {}) {
  byId('notice').hidden = !title;
  for (const [id, value] of [
           ['notice-title', title ?? ''], ['notice-text', text], ['notice-command', command]]) {
    if (byId(id).textContent !== value) byId(id).textContent = value;  // Keeps a selection.
  }
  byId('notice-command').hidden = !command;
  const wasHidden = byId('sign-in').hidden;
  byId('sign-in').hidden = !signIn;
  if (signIn && wasHidden) byId('token').focus();
}

export function showBanner(text) {
  Object.assign(byId('banner'), {hidden: !text, textContent: text ?? ''});
}

export function showControls(shown) {
  for (const element of [byId('controls'), byId('views'), document.querySelector('footer')])
    element.hidden = !shown;
}

export function showMaps(names, chosen) {
  const select = byId('map');
  if ([...select.options].map(option => option.value).join() !== names.join())
    select.replaceChildren(...names.map(name => new Option(name)));
  if (select.value !== chosen) select.value = chosen;
}

// Takes pairs of a level and its metres, finest first.
export function showResolutions(levels) {
  byId('resolution')
      .replaceChildren(...levels.map(([level, metres]) => new Option(`${short(metres)} m`, level)));
}

export function showReach(metres) {
  byId('reach').textContent = `${metres} m`;
}

export function showLegend(classes) {
  const entries = [
    ...classes.map((one, index) => ({...one, index})),
    {name: 'no class', color: NO_CLASS_COLOUR, index: NO_CLASS}
  ];
  byId('legend').replaceChildren(...entries.map(({name, color, index}) => {
    const box = make('input', {type: 'checkbox', checked: true, value: index});
    box.style.setProperty('--colour', color);
    return make(
        'li', {}, make('label', {title: name}, box, make('span', {}, name), make('output')));
  }));
}

export const legendBoxes = () => [...byId('legend').querySelectorAll('input')];

// Of the chunks that are drawn.
export function showCounts(chunks, hidden, withVectors, pending) {
  const sum = (layer, index, among = chunks) =>
      among.reduce((total, chunk) => total + (chunk[layer]?.counts[index] ?? 0), 0);
  const rows =
      legendBoxes().map(box => ({box, index: Number(box.value), count: sum('surface', box.value)}));
  const total = rows.reduce((all, row) => all + row.count, 0);
  for (const {box, count} of rows) {
    box.parentElement.classList.toggle('absent', count === 0);
    box.parentElement.lastChild.textContent = count === 0 ? '' :
        count < total / 1000                              ? '<0.1%' :
                                                            percent(count / total);
  }
  const shown = (layer, among) => whole(
      rows.reduce((all, {index}) => all + (hidden.has(index) ? 0 : sum(layer, index, among)), 0));
  const meshes = chunks.filter(chunk => chunk.isMesh),
        clouds = chunks.filter(chunk => !chunk.isMesh);
  const triangles =
      meshes.reduce((all, chunk) => all + chunk.surface.triangles.byteLength / TRIANGLE_BYTES, 0);
  const apart = among => {
    const steps = among.map(chunk => short(chunk.resolution));
    return `at ${[...new Set([Math.min(...steps), Math.max(...steps)])].join(' to ')} m`;
  };
  byId('shown').textContent = [
    meshes.length > 0 && `${whole(triangles)} triangles ${apart(meshes)}`,
    clouds.length > 0 && `${shown('surface', clouds)} points ${apart(clouds)}`,
    chunks.length === 0 && pending === 0 && 'Nothing in view',
    withVectors && `${shown('vectors')} relevance vectors`, pending > 0 && 'loading…'
  ].filter(Boolean).join(' · ');
}

export function showFigures(info) {
  const size = info.model_bytes < 1e7 ? `${whole(Math.round(info.model_bytes / 1e3))} kB` :
                                        `${whole(Math.round(info.model_bytes / 1e6))} MB`;
  const figures = {
    'Scans': whole(info.batches),
    'Points': whole(info.points),
    'Relevance vectors': whole(info.relevance_vectors),
    'Model size': size,
    'Training backlog': info.pending_tiles === 0 ?
        'none' :
        `${whole(info.pending_tiles)} tiles, ${Math.ceil(info.staleness_s)} s`,
  };
  byId('figures').replaceChildren(...Object.entries(figures).flatMap(
      ([name, value]) => [make('dt', {}, name), make('dd', {}, value)]));
}

function ago(seconds) {
  if (seconds < SILENT_S) return 'live';
  const [unit, length] = [['h', 3600], ['min', 60], ['s', 1]].find(([, one]) => seconds >= one);
  return `${Math.floor(seconds / length)} ${unit} ago`;
}

// Rows stay as long as the names do, so that a click or the focus is not lost.
export function showSources(sources) {
  const list = byId('sources'), listed = sources.slice(0, MOST_SOURCES);
  byId('sources-title').hidden = sources.length === 0;
  if ([...list.children].map(row => row.firstChild.value).join() !==
      listed.map(source => source.name).join()) {
    list.replaceChildren(...listed.map(
        ({name}) => make(
            'li', {},
            make(
                'button', {value: name, title: 'Follow it'}, make('span', {}, name),
                make('output')))));
  }
  listed.forEach(
      (source, i) => list.children[i].querySelector('output').textContent = ago(source.silent_s));
}

// Each has a name, an effect and a colour.
export function showZones(zones) {
  byId('zones-title').hidden = zones.length === 0;
  byId('zones').replaceChildren(...zones.map(({name, effect, colour}) => {
    const shown = make('output', {}, effect);
    shown.style.color = colour;
    return make(
        'li', {},
        make('button', {value: name, title: 'Look at it'}, make('span', {}, name), shown));
  }));
}

export function showMarkers(camera, sources, picked) {
  const markers = sources.map(
      ({name, position, silent_s}) =>
          ({position, name, className: silent_s < SILENT_S ? 'source' : 'source silent'}));
  if (picked) markers.unshift({position: picked, className: 'picked'});
  const inView = markers.map(marker => ({...marker, at: camera.project(marker.position)}))
                     .filter(
                         ({at: [x, y, depth]}) => depth > 0 && x >= 0 && y >= 0 &&
                             x <= camera.width && y <= camera.height);
  byId('markers').replaceChildren(...inView.slice(0, MOST_SOURCES).map(({name, className, at}) => {
    const element = make('div', {className}, name ? make('span', {}, name) : '');
    Object.assign(element.style, {left: `${at[0]}px`, top: `${at[1]}px`});
    return element;
  }));
}

// Takes a reply of getPlace, or nothing.
export function showPlace(place, classes) {
  byId('place').hidden = !place;
  if (!place) return;
  byId('place-class').textContent = place.class ?? 'No class here';
  byId('place-facts').textContent =
      `${[place.x, place.y, place.z].map(value => value.toFixed(2)).join(', ')}\n${place.state}` +
      (place.class === null ? '' : ` · uncertainty ${percent(place.uncertainty)}`);
  const likeliest = Object.entries(place.probabilities)
                        .filter(([, share]) => share >= 0.001)
                        .sort((a, b) => b[1] - a[1])
                        .slice(0, 5);
  byId('place-probabilities').replaceChildren(...likeliest.flatMap(([name, share]) => {
    const bar = make('dd', {}, make('span', {}, percent(share)));
    bar.style.setProperty('--share', percent(share));
    bar.style.setProperty('--colour', classes.find(one => one.name === name)?.color);
    return [make('dt', {title: name}, name), bar];
  }));
}
