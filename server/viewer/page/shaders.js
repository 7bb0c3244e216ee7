// Points are drawn with their depth into a texture, which is then shaded by its steps in depth.

export const POINT_VERTEX = `#version 300 es
layout(location = 0) in vec3 position;
layout(location = 1) in uvec4 values;
uniform vec3 corner;   // From the eye.
uniform mat3 view;
uniform vec4 lens;     // The focal length along x and y in clip space, the near plane, pixels a radian.
uniform vec4 window;   // The square to keep.
uniform vec3 size;     // Metres, then the least and the most pixels.
uniform float ceiling;
uniform float dimming;
uniform int mode;      // Class, confidence, uncertainty, relevance vector.
uniform sampler2D tables;
flat out vec4 colour;
flat out float hole;
flat out float depth;
void main() {
  vec3 seen = view * (corner + position);
  colour = texelFetch(tables, ivec2(values.x, 0), 0);
  bool hidden = colour.a == 0.0 || position.z > ceiling || any(lessThan(position.xy, window.xy)) ||
                any(greaterThan(position.xy, window.zw));
  // Pure colours glare, and dark ones sink into the background.
  if (mode == 0) colour.rgb = mix(colour.rgb, vec3(0.62), 0.2);
  if ((mode == 1 || mode == 2) && values.x != 255u) colour = texelFetch(tables, ivec2(values[mode], 1), 0);
  colour.rgb = mix(colour.rgb, vec3(0.17, 0.19, 0.23), dimming);
  hole = mode == 3 && values.y == 0u ? 0.09 : -1.0;
  depth = seen.z;
  gl_Position = hidden ? vec4(2, 2, 2, 1) : vec4(lens.xy * seen.xy, seen.z - 2.0 * lens.z, seen.z);
  gl_PointSize = clamp(size.x * lens.w / seen.z, size.y, size.z);
}`;

export const POINT_FRAGMENT = `#version 300 es
precision highp float;
flat in vec4 colour;
flat in float hole;
flat in float depth;
layout(location = 0) out vec4 albedo;
layout(location = 1) out uint range;
void main() {
  vec2 offset = gl_PointCoord - 0.5;
  if (dot(offset, offset) > 0.26 || dot(offset, offset) < hole) discard;
  albedo = colour;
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
  for (int i = 0; i < 6; ++i) {
    ivec2 step = reach * ivec2[](ivec2(1, 0), ivec2(0, 1), ivec2(3, 3), ivec2(3, -3), ivec2(8, 0), ivec2(0, 8))[i];
    float a = DepthAt(pixel + step), b = DepthAt(pixel - step);
    if (a == 0.0 || b == 0.0) continue;
    shadow += clamp((1.0 - 0.5 * (a + b) / depth) * (i < 2 ? 110.0 : 55.0), 0.0, 1.0);
  }
  colour.rgb = texelFetch(albedo, pixel, 0).rgb * exp(-0.26 * shadow);
}`;
