// Draws chunks and an overlay with WebGL 2.
import {POINT_BYTES, TRIANGLE_BYTES} from './api.js';
import {along, minus} from './camera.js';
import {rampTable} from './colours.js';
import * as shaders from './shaders.js';

const MODES = {
  class: 0,
  confidence: 1,
  uncertainty: 2,
  vectors: 3,
  costmap: 4,
  distance: 5
};
const FAR = 1e30;

function link(gl, vertex, fragment) {
  const program = gl.createProgram();
  for (const [kind, source] of [[gl.VERTEX_SHADER, vertex], [gl.FRAGMENT_SHADER, fragment]]) {
    const shader = gl.createShader(kind);
    gl.shaderSource(shader, source);
    gl.compileShader(shader);
    if (!gl.getShaderParameter(shader, gl.COMPILE_STATUS))
      throw new Error(gl.getShaderInfoLog(shader));
    gl.attachShader(program, shader);
  }
  gl.linkProgram(program);
  const uniforms = {};
  return {program, at: name => uniforms[name] ??= gl.getUniformLocation(program, name)};
}

export class Renderer {
  #buffers = new Map();  // By the ArrayBuffer they copy. Only those of the last frame are kept.
  #targets = [];
  #used = new Set();

  constructor(canvas) {
    const gl = this.gl =
        canvas.getContext('webgl2', {antialias: false, depth: false, alpha: false});
    if (!gl) throw new Error('WebGL 2 is missing or switched off in this browser.');
    this.points = link(gl, shaders.POINT_VERTEX, shaders.POINT_FRAGMENT);
    this.meshes = link(gl, shaders.MESH_VERTEX, shaders.MESH_FRAGMENT);
    this.overlays = link(gl, shaders.OVERLAY_VERTEX, shaders.OVERLAY_FRAGMENT);
    this.shade = link(gl, shaders.SCREEN_VERTEX, shaders.SHADE_FRAGMENT);
    this.layout = gl.createVertexArray();
    this.#texture(0, gl.RGBA8, 256, 2);
    gl.texSubImage2D(gl.TEXTURE_2D, 0, 0, 1, 256, 1, gl.RGBA, gl.UNSIGNED_BYTE, rampTable());
    this.frame = gl.createFramebuffer();
  }

  #texture(unit, format, width, height) {
    const gl = this.gl, texture = gl.createTexture();
    gl.activeTexture(gl.TEXTURE0 + unit);
    gl.bindTexture(gl.TEXTURE_2D, texture);
    gl.texStorage2D(gl.TEXTURE_2D, 1, format, width, height);
    for (const filter of [gl.TEXTURE_MIN_FILTER, gl.TEXTURE_MAG_FILTER])
      gl.texParameteri(gl.TEXTURE_2D, filter, gl.NEAREST);
    return texture;
  }

  #bindTargets(width, height) {
    const gl = this.gl;
    gl.bindFramebuffer(gl.FRAMEBUFFER, this.frame);
    gl.viewport(0, 0, width, height);
    if (this.#targets.length > 0 && gl.canvas.width === width && gl.canvas.height === height)
      return;
    Object.assign(gl.canvas, {width, height});
    for (const texture of this.#targets) gl.deleteTexture(texture);
    this.#targets = [
      [gl.RGBA8, gl.COLOR_ATTACHMENT0], [gl.R32UI, gl.COLOR_ATTACHMENT1],
      [gl.DEPTH_COMPONENT24, gl.DEPTH_ATTACHMENT]
    ].map(([format, attachment], i) => {
      const texture = this.#texture(i + 1, format, width, height);
      gl.framebufferTexture2D(gl.FRAMEBUFFER, attachment, gl.TEXTURE_2D, texture, 0);
      return texture;
    });
    gl.drawBuffers([gl.COLOR_ATTACHMENT0, gl.COLOR_ATTACHMENT1]);
  }

  #bind(target, data) {
    const gl = this.gl, buffer = this.#buffers.get(data) ?? gl.createBuffer();
    gl.bindBuffer(target, buffer);
    if (!this.#buffers.has(data)) gl.bufferData(target, data, gl.STATIC_DRAW);
    this.#buffers.set(data, buffer);
    this.#used.add(data);
  }

  // Readies a program for a layer, and returns what finds its uniforms.
  #use({program, at}, layer, {camera, scale, mode, dimming, ceiling}) {
    const gl = this.gl;
    gl.useProgram(program);
    gl.uniformMatrix3fv(at('view'), true, [...camera.right, ...camera.up, ...camera.forward]);
    gl.uniform4f(
        at('lens'), 2 * camera.focal / camera.width, 2 * camera.focal / camera.height, camera.near,
        camera.focal * scale);
    gl.uniform1i(at('mode'), MODES[mode]);
    gl.uniform1f(at('dimming'), dimming);
    gl.uniform3fv(at('corner'), minus(layer.corner, camera.eye));
    gl.uniform1f(at('ceiling'), Math.min(ceiling - layer.corner[2], FAR));
    this.#bind(gl.ARRAY_BUFFER, layer.data);
    gl.vertexAttribPointer(0, 3, gl.FLOAT, false, POINT_BYTES, 0);
    gl.vertexAttribIPointer(1, 4, gl.UNSIGNED_BYTE, POINT_BYTES, 12);
    for (const attribute of [0, 1]) {
      gl.enableVertexAttribArray(attribute);
      gl.vertexAttribDivisor(attribute, program === this.overlays.program ? 1 : 0);
    }
    return at;
  }

  // `size` is in metres, then the least and the most pixels.
  #drawPoints(layer, window, [metres, least, most], look) {
    const gl = this.gl, at = this.#use(this.points, layer, look);
    gl.uniform4fv(
        at('window'),
        window?.map((value, i) => value - layer.corner[i % 2]) ?? [-FAR, -FAR, FAR, FAR]);
    gl.uniform3f(at('size'), metres, least * look.scale, most * look.scale);
    gl.drawArrays(gl.POINTS, 0, layer.data.byteLength / POINT_BYTES);
  }

  // The sun is high behind the viewer's left shoulder.
  #drawMesh(layer, look) {
    const gl = this.gl, at = this.#use(this.meshes, layer, look), [x, y] = look.camera.right;
    gl.uniform3fv(at('sun'), along(along([0, 0, 0.74], [x, y, 0], -0.42), [-y, x, 0], -0.52));
    this.#bind(gl.ARRAY_BUFFER, layer.normals);
    gl.vertexAttribPointer(2, 3, gl.BYTE, true, 4, 0);
    gl.enableVertexAttribArray(2);
    this.#bind(gl.ELEMENT_ARRAY_BUFFER, layer.triangles);
    gl.drawElements(
        gl.TRIANGLES, 3 * layer.triangles.byteLength / TRIANGLE_BYTES, gl.UNSIGNED_INT, 0);
    gl.disableVertexAttribArray(2);
  }

  #drawOverlay(overlay, look) {
    const gl = this.gl, at = this.#use(this.overlays, overlay, {...look, mode: overlay.kind});
    gl.uniform2f(at('size'), overlay.cell, overlay.reach);
    gl.drawArraysInstanced(gl.TRIANGLE_STRIP, 0, 4, overlay.data.byteLength / POINT_BYTES);
  }

  // `pieces` are from ChunkTree, and `overlay` from Overlay or null. `style` has mode, classTable,
  // ceiling and vectors.
  draw(camera, pieces, overlay, style) {
    // More pixels than the screen has, which smooths the edges.
    const gl = this.gl, scale = Math.min(Math.max(devicePixelRatio, 1.5), 2);
    this.#bindTargets(
        Math.max(Math.round(camera.width * scale), 1),
        Math.max(Math.round(camera.height * scale), 1));
    gl.clearBufferuiv(gl.COLOR, 1, [0, 0, 0, 0]);
    gl.clearBufferfv(gl.DEPTH, 0, [1]);
    gl.enable(gl.DEPTH_TEST);
    gl.bindVertexArray(this.layout);
    gl.activeTexture(gl.TEXTURE0);
    gl.texSubImage2D(gl.TEXTURE_2D, 0, 0, 0, 256, 1, gl.RGBA, gl.UNSIGNED_BYTE, style.classTable);
    const look = {...style, camera, scale, dimming: style.vectors || overlay ? 0.8 : 0};
    for (const {chunk, window} of pieces.filter(piece => piece.chunk.surface.data.byteLength)) {
      if (chunk.isMesh)
        this.#drawMesh(chunk.surface, look);
      else
        this.#drawPoints(chunk.surface, window, [chunk.resolution * 1.6, 1.5, 90], look);
    }
    if (overlay?.data.byteLength) this.#drawOverlay(overlay, look);
    // Relevance vectors lie in front of the surface, wherever they are.
    gl.clearBufferfv(gl.DEPTH, 0, [1]);
    for (const {chunk, window} of style.vectors ? pieces : []) {
      if (chunk.vectors?.data.byteLength)
        this.#drawPoints(
            chunk.vectors, window, [chunk.cell * 1.5, 4, 13],
            {...look, mode: 'vectors', dimming: 0});
    }
    for (const [data, buffer] of this.#buffers) {
      if (!this.#used.has(data) && this.#buffers.delete(data)) gl.deleteBuffer(buffer);
    }
    this.#used.clear();

    gl.bindFramebuffer(gl.FRAMEBUFFER, null);
    gl.bindVertexArray(null);
    gl.disable(gl.DEPTH_TEST);
    gl.useProgram(this.shade.program);
    for (const [name, value] of Object.entries(
             {albedo: 1, range: 2, reach: Math.max(Math.round(scale), 1)}))
      gl.uniform1i(this.shade.at(name), value);
    gl.drawArrays(gl.TRIANGLES, 0, 3);
  }
}
