// Draws each arc as a rectangle that the vertex shader makes from textures, so that moving the
// view uploads nothing, and a new version uploads a byte an arc.

import { CLOSED, OFFSET, SLOWEST, TWO_WAY, colour, widths } from "./roads.js";

const VERTEX = `#version 300 es
uniform highp isampler2D ends;
uniform highp usampler2D kinds, levels;
uniform sampler2D colours;
uniform ivec2 origin;
uniform vec2 shift, size;
uniform float scale;
uniform vec4 widths;
out vec2 place;   // pixels along the arc, and across it
flat out vec3 shape; // length, half the width, and a dash's length or 0
flat out vec4 paint;

void main() {
  int arc = gl_VertexID / 6, corner = gl_VertexID % 6, row = textureSize(ends, 0).x;
  ivec2 texel = ivec2(arc % row, arc / row);
  int kind = int(texelFetch(kinds, texel, 0).r), level = int(texelFetch(levels, texel, 0).r);
  int rank = kind % ${TWO_WAY};
  // Subtracting as integers keeps the precision that floats would lose at street level.
  vec4 both = vec4(texelFetch(ends, texel, 0) - origin.xyxy) * scale + shift.xyxy;
  float span = distance(both.xy, both.zw);
  vec2 along = span > 0.0 ? (both.zw - both.xy) / span : vec2(1, 0);

  bool closed = level == ${CLOSED};
  float width = closed ? max(widths[rank], 1.5) : widths[rank];
  // A line thinner than a pixel is drawn a pixel wide, and fainter.
  float radius = max(width, 1.0) / 2.0, reach = radius + 0.5;
  float slow = min(float(level) / ${SLOWEST}.0, 1.0);
  vec3 rgb = texelFetch(colours, ivec2(min(level, ${SLOWEST}), rank), 0).rgb;
  paint = vec4(closed ? vec3(1) : rgb, min(width * (1.0 + slow), 1.0));
  shape = vec3(span, radius, closed ? 2.0 + width : 0.0);

  place.x = (corner & 1) == 0 ? -reach : span + reach;
  place.y = corner < 2 || corner == 3 ? -reach : reach;
  float across = place.y + (kind >= ${TWO_WAY} ? ${OFFSET} * width : 0.0);
  vec2 pixel = both.xy + along * place.x + vec2(-along.y, along.x) * across;
  gl_Position = vec4(pixel / size * vec2(2, -2), 0, 1);
}`;

const FRAGMENT = `#version 300 es
precision highp float;
in vec2 place;
flat in vec3 shape;
flat in vec4 paint;
out vec4 result;

void main() {
  float beyond = max(max(-place.x, place.x - shape.x), 0.0);
  float cover = clamp(shape.y + 0.5 - length(vec2(beyond, place.y)), 0.0, 1.0);
  // Faint lines end square, or they would show a bead wherever two overlap.
  if (paint.a < 1.0) cover *= clamp(min(place.x, shape.x - place.x) + 0.5, 0.0, min(shape.x, 1.0));
  bool gap = shape.z > 0.0 && mod(place.x / shape.z, 2.0) > 1.2;
  result = vec4(gap ? vec3(0.1) : paint.rgb, 1) * paint.a * cover;
}`;

const ROW = 4096;
const TEXTURES = ["ends", "kinds", "levels", "colours"];

/** A function that draws the roads, or null without WebGL 2. */
export function webglPainter(canvas, redraw) {
  const gl = canvas.getContext("webgl2", { antialias: false, depth: false });
  if (!gl) return null;
  let program, sent;

  function prepare() {
    program = gl.createProgram();
    for (const [type, source] of [
      [gl.VERTEX_SHADER, VERTEX],
      [gl.FRAGMENT_SHADER, FRAGMENT],
    ]) {
      const shader = gl.createShader(type);
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
    }
    gl.linkProgram(program);
    gl.useProgram(program);
    gl.enable(gl.BLEND);
    gl.blendFunc(gl.ONE, gl.ONE_MINUS_SRC_ALPHA);
    TEXTURES.forEach((name, unit) => {
      gl.activeTexture(gl.TEXTURE0 + unit);
      gl.bindTexture(gl.TEXTURE_2D, gl.createTexture());
      gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.NEAREST);
      gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MAG_FILTER, gl.NEAREST);
      gl.uniform1i(uniform(name), unit);
    });
    sent = {};
    const colours = [0, 1, 2, 3].flatMap((rank) =>
      Array.from({ length: SLOWEST + 1 }, (_, level) => [...colour(level, rank), 255]).flat(),
    );
    send("colours", new Uint8Array(colours), [gl.RGBA8, gl.RGBA, gl.UNSIGNED_BYTE], 4, SLOWEST + 1);
  }

  const uniform = (name) => gl.getUniformLocation(program, name);

  function send(name, values, [stored, format, type], channels, row = ROW) {
    if (sent[name] === values) return;
    sent[name] = values;
    const rows = Math.ceil(values.length / channels / row);
    const padded = new values.constructor(rows * row * channels);
    padded.set(values);
    gl.activeTexture(gl.TEXTURE0 + TEXTURES.indexOf(name));
    gl.texImage2D(gl.TEXTURE_2D, 0, stored, row, rows, 0, format, type, padded);
  }

  canvas.addEventListener("webglcontextlost", (event) => event.preventDefault());
  canvas.addEventListener("webglcontextrestored", () => {
    prepare();
    redraw();
  });
  prepare();

  return (roads, view) => {
    const bytes = [gl.R8UI, gl.RED_INTEGER, gl.UNSIGNED_BYTE];
    send("ends", roads.ends, [gl.RGBA32I, gl.RGBA_INTEGER, gl.INT], 4);
    send("kinds", roads.kinds, bytes, 1);
    send("levels", roads.levels, bytes, 1);
    const density = canvas.width / view.width;
    const scale = view.scale * density;
    const [x, y] = [Math.round(view.x), Math.round(view.y)];
    gl.viewport(0, 0, canvas.width, canvas.height);
    gl.uniform2i(uniform("origin"), x, y);
    gl.uniform2f(uniform("shift"), (x - view.x) * scale, (y - view.y) * scale);
    gl.uniform2f(uniform("size"), canvas.width, canvas.height);
    gl.uniform1f(uniform("scale"), scale);
    gl.uniform4fv(
      uniform("widths"),
      widths(view).map((width) => width * density),
    );
    gl.clear(gl.COLOR_BUFFER_BIT);
    for (const [first, end] of roads.visible(view)) {
      gl.drawArrays(gl.TRIANGLES, 6 * first, 6 * (end - first));
    }
  };
}
