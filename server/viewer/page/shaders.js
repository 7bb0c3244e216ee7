// Meshes, points and overlays are drawn with their depth into a texture, which is then shaded by
// its steps in depth.

const VERTEX_HEAD = `#version 300 es
layout(location = 0) in vec3 position;
layout(location = 1) in uvec4 values;
uniform vec3 corner;   // From the eye.
uniform mat3 view;
uniform vec4 lens;     // The focal length along x and y in clip space, the near plane, pixels a radian.
uniform float dimming;
uniform highp int mode;  // Class, confidence, uncertainty, relevance vector, costmap, distance.
uniform sampler2D tables;
vec4 Project(vec3 seen) { return vec4(lens.xy * seen.xy, seen.z - 2.0 * lens.z, seen.z); }
// Its alpha is zero if its class is hidden.
vec4 ColourOfPoint() {
  vec4 colour = texelFetch(tables, ivec2(values.x, 0), 0);
  // Pure colours glare, and dark ones sink into the background.
  if (mode == 0) colour.rgb = mix(colour.rgb, vec3(0.62), 0.2);
  if ((mode == 1 || mode == 2) && values.x != 255u) colour.rgb = texelFetch(tables, ivec2(values[mode], 1), 0).rgb;
  return vec4(mix(colour.rgb, vec3(0.3, 0.32, 0.36), dimming), colour.a);
}`;

const FRAGMENT_HEAD = `#version 300 es
precision highp float;
layout(location = 0) out vec4 albedo;
layout(location = 1) out uint range;`;

export const POINT_VERTEX = `${VERTEX_HEAD}
uniform vec4 window;   // The square to keep.
uniform vec3 size;     // Metres, then the least and the most pixels.
uniform float ceiling;
flat out vec4 colour;
flat out float hole;
flat out float depth;
void main() {
  vec3 seen = view * (corner + position);
  colour = ColourOfPoint();
  bool hidden = colour.a == 0.0 || position.z > ceiling || any(lessThan(position.xy, window.xy)) ||
                any(greaterThan(position.xy, window.zw));
  hole = mode == 3 && values.y == 0u ? 0.09 : -1.0;
  depth = seen.z;
  gl_Position = hidden ? vec4(2, 2, 2, 1) : Project(seen);
  gl_PointSize = clamp(size.x * lens.w / seen.z, size.y, size.z);
}`;

export const POINT_FRAGMENT = `${FRAGMENT_HEAD}
flat in vec4 colour;
flat in float hole;
flat in float depth;
void main() {
  vec2 offset = gl_PointCoord - 0.5;
  if (dot(offset, offset) > 0.26 || dot(offset, offset) < hole) discard;
  albedo = colour;
  range = floatBitsToUint(depth);
}`;

export const MESH_VERTEX = `${VERTEX_HEAD}
layout(location = 2) in vec3 normal;
// The colour is multiplied by the weight. That is zero for a hidden class, so that it does not tint
// its neighbours, and low for a doubtful one, which puts borders where the classes are level.
out vec4 colour;
out float weight;
out vec3 facing;
out vec2 heightAndDepth;
void main() {
  vec3 seen = view * (corner + position);
  colour = ColourOfPoint();
  weight = colour.a * (mode == 0 ? max(float(values.y) / 255.0 - 0.48, 0.02) : 1.0);
  colour.rgb *= weight;
  facing = normal;
  heightAndDepth = vec2(position.z, seen.z);
  gl_Position = Project(seen);
}`;

export const MESH_FRAGMENT = `${FRAGMENT_HEAD}
uniform float ceiling;
uniform vec3 sun;
in vec4 colour;
in float weight;
in vec3 facing;
in vec2 heightAndDepth;
void main() {
  if (colour.a < 0.5 || heightAndDepth.x > ceiling) discard;
  vec3 normal = normalize(gl_FrontFacing ? facing : -facing);
  float light = 0.54 + 0.1 * normal.z + 0.46 * max(dot(normal, sun), 0.0);
  albedo = vec4(colour.rgb / weight * light, 1);
  range = floatBitsToUint(heightAndDepth.y);
}`;

// Each instance is a level square, a little nearer to the eye than the ground that it lies on.
export const OVERLAY_VERTEX = `${VERTEX_HEAD}
uniform vec2 size;  // Of a cell, and the greatest distance.
out float share;    // Of that distance.
out float depth;
flat out uint cost;
void main() {
  vec2 offset = 1.04 * size.x * (vec2(gl_VertexID & 1, gl_VertexID >> 1) - 0.5);
  vec3 seen = view * (corner + position + vec3(offset, 0));
  share = float(values.y) / 255.0 + dot(vec2(values.zw) / 127.5 - 1.0, offset) / size.y;
  cost = values.x;
  depth = seen.z;
  gl_Position = Project(mode == 4 ? seen * max(1.0 - 2.5 * size.x / length(seen), 0.5) : seen);
}`;

export const OVERLAY_FRAGMENT = `${FRAGMENT_HEAD}
uniform highp int mode;
uniform sampler2D tables;
in float share;
in float depth;
flat in uint cost;
void main() {
  vec3 colour = texelFetch(tables, ivec2(255.0 * clamp(share, 0.0, 1.0), 1), 0).rgb;
  float fromContour = abs(fract(6.0 * share + 0.5) - 0.5) / max(fwidth(6.0 * share), 0.02);
  if (share > 0.08 && share < 0.92) colour *= mix(0.6, 1.0, smoothstep(0.3, 1.2, fromContour));
  if (mode == 4) colour = (cost == 254u ? vec3(240, 70, 60) : vec3(64, 190, 160)) / 255.0;
  albedo = vec4(colour, 1);
  range = floatBitsToUint(depth);
}`;

export const SCREEN_VERTEX = `#version 300 es
void main() { gl_Position = vec4(gl_VertexID == 1 ? 3 : -1, gl_VertexID == 2 ? 3 : -1, 0, 1); }`;

export const SHADE_FRAGMENT = `#version 300 es
precision highp float;
uniform sampler2D albedo;
uniform highp usampler2D range;
uniform int reach;
out vec4 colour;
float DepthAt(ivec2 pixel) {
  return uintBitsToFloat(texelFetch(range, clamp(pixel, ivec2(0), textureSize(range, 0) - 1), 0).x);
}
void main() {
  ivec2 pixel = ivec2(gl_FragCoord.xy);
  float depth = DepthAt(pixel);
  colour = vec4(mix(vec3(0.055, 0.067, 0.086), vec3(0.11, 0.135, 0.18), gl_FragCoord.y / float(textureSize(range, 0).y)), 1);
  if (depth == 0.0) return;
  // A pixel darkens by how far it lies behind the middle of two opposite neighbours, so flat
  // ground stays bright at any angle.
  float shadow = 0.0;
  for (int i = 0; i < 10; ++i) {
    // Along a spiral, so that the shadow fades with no visible bands.
    float radius = 1.0 + 0.09 * float(i * i);
    ivec2 step = ivec2(round(float(reach) * radius * vec2(cos(1.94 * float(i)), sin(1.94 * float(i)))));
    float a = DepthAt(pixel + step), b = DepthAt(pixel - step);
    if (a == 0.0 || b == 0.0) continue;
    shadow += clamp((1.0 - 0.5 * (a + b) / depth) * 70.0, 0.0, 1.0) / sqrt(radius);
  }
  colour.rgb = texelFetch(albedo, pixel, 0).rgb * exp(-0.14 * shadow);
}`;
