// Drawing surfaces with WebGL 2. The camera has no perspective, so that one scale bar holds for all of them.

const VERTEX_SHADER = `#version 300 es
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
uniform mat3 turn;
uniform vec3 centre, scale;
out vec3 facing;
out float height;
void main() {
  facing = turn * normal / max(length(normal), 1e-30);
  height = position.z;
  gl_Position = vec4(turn * (position - centre) * scale, 1.0);
}`;

const FRAGMENT_SHADER = `#version 300 es
precision highp float;
in vec3 facing;
in float height;
uniform vec3 colour;
uniform float ceiling;
uniform bool lit;
out vec4 pixel;
void main() {
  if (height > ceiling) discard;
  vec3 n = normalize(facing + vec3(0.0, 0.0, 1e-4)) * (gl_FrontFacing ? 1.0 : -1.0);
  vec3 light = normalize(vec3(-0.4, 0.55, 0.73));
  float shade = 0.34 + 0.5 * max(dot(n, light), 0.0) + 0.3 * sqrt(abs(n.z));
  float gloss = 0.1 * pow(max(dot(n, normalize(light + vec3(0.0, 0.0, 1.0))), 0.0), 24.0);
  vec3 shaded = gl_FrontFacing ? colour * shade + gloss : colour * shade * 0.5;
  pixel = vec4(lit ? shaded : colour, 1.0);
}`;

class Scene {
  /** Null where the browser offers no WebGL 2. */
  static on(canvas) {
    const gl = canvas.getContext("webgl2");
    return gl && new Scene(gl);
  }

  constructor(gl) {
    this.gl = gl;
    this.solids = new Map();
    const program = gl.createProgram();
    for (const [kind, source] of [
      [gl.VERTEX_SHADER, VERTEX_SHADER],
      [gl.FRAGMENT_SHADER, FRAGMENT_SHADER],
    ]) {
      const shader = gl.createShader(kind);
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
    }
    gl.linkProgram(program);
    gl.useProgram(program);
    const names = ["turn", "centre", "scale", "colour", "ceiling", "lit"];
    this.uniforms = Object.fromEntries(names.map((name) => [name, gl.getUniformLocation(program, name)]));
    gl.enable(gl.DEPTH_TEST);
    gl.enable(gl.POLYGON_OFFSET_FILL);
    gl.polygonOffset(1, 1);
    this.picker = gl.createFramebuffer();
    gl.bindFramebuffer(gl.FRAMEBUFFER, this.picker);
    for (const [role, format] of [
      [gl.COLOR_ATTACHMENT0, gl.RGBA8],
      [gl.DEPTH_ATTACHMENT, gl.DEPTH_COMPONENT24],
    ]) {
      const buffer = gl.createRenderbuffer();
      gl.bindRenderbuffer(gl.RENDERBUFFER, buffer);
      gl.renderbufferStorage(gl.RENDERBUFFER, format, 1, 1);
      gl.framebufferRenderbuffer(gl.FRAMEBUFFER, role, gl.RENDERBUFFER, buffer);
    }
  }

  async load(object) {
    const { runs, positions, normals, faces } = readSolid(await unpack(DATA.solids[object]));
    if (this.solids.has(object)) return;
    const { gl } = this;
    const arrays = gl.createVertexArray();
    gl.bindVertexArray(arrays);
    [positions, normals].forEach((values, location) => {
      this.upload(gl.ARRAY_BUFFER, values);
      gl.enableVertexAttribArray(location);
      gl.vertexAttribPointer(location, 3, gl.FLOAT, false, 0, 0);
    });
    const faceBuffer = this.upload(gl.ELEMENT_ARRAY_BUFFER, faces);
    this.solids.set(object, { runs, positions, faces, arrays, faceBuffer });
  }

  upload(target, values) {
    const buffer = this.gl.createBuffer();
    this.gl.bindBuffer(target, buffer);
    this.gl.bufferData(target, values, this.gl.STATIC_DRAW);
    return buffer;
  }

  /** `look` has the `objects`, the `camera`, the `ceiling` above which all is cut away, `marks` and `edges`. */
  draw(width, height, ratio, look) {
    const { gl, uniforms } = this;
    sizeCanvas(gl.canvas, width, height, ratio);
    gl.bindFramebuffer(gl.FRAMEBUFFER, null);
    gl.viewport(0, 0, gl.drawingBufferWidth, gl.drawingBufferHeight);
    const markColours = DATA.marks.map((mark) => MARK_KEYS[mark] && bytesOfHex(MARK_KEYS[mark].colour));
    const colourOf = (object, mark) =>
      mark && look.marks ? markColours[mark].map((byte) => byte / 255) : objectColour(object);
    this.drawFaces(width, height, look, true, colourOf);
    if (!look.edges) return;
    gl.uniform1i(uniforms.lit, false);
    for (const [object, solid] of this.loaded(look.objects)) {
      gl.bindVertexArray(solid.arrays);
      solid.edgeBuffer ??= this.upload(gl.ELEMENT_ARRAY_BUFFER, edgesOf(solid.faces));
      gl.bindBuffer(gl.ELEMENT_ARRAY_BUFFER, solid.edgeBuffer);
      gl.uniform3fv(
        uniforms.colour,
        objectColour(object).map((part) => 0.45 * part),
      );
      gl.drawElements(gl.LINES, 2 * solid.faces.length, gl.UNSIGNED_INT, 0);
    }
  }

  /** The object and mark in the middle of the camera's view, found by drawing one pixel with numbers for colours. */
  pick(look) {
    const { gl } = this;
    gl.bindFramebuffer(gl.FRAMEBUFFER, this.picker);
    gl.viewport(0, 0, 1, 1);
    const code = (object, mark) => object * DATA.marks.length + mark;
    this.drawFaces(1, 1, look, false, (...both) =>
      [0, 8, 16].map((shift) => ((code(...both) >> shift) & 255) / 255),
    );
    const bytes = new Uint8Array(4);
    gl.readPixels(0, 0, 1, 1, gl.RGBA, gl.UNSIGNED_BYTE, bytes);
    const found = bytes[0] | (bytes[1] << 8) | (bytes[2] << 16);
    if (found === 0xffffff) return null;
    return { object: Math.floor(found / DATA.marks.length), mark: DATA.marks[found % DATA.marks.length] };
  }

  loaded(objects) {
    return [...objects]
      .map((object) => [object, this.solids.get(object)])
      .filter(([, solid]) => solid?.faces.length);
  }

  drawFaces(width, height, { objects, camera, ceiling }, lit, colourOf) {
    const { gl, uniforms } = this;
    const { centre, zoom } = camera;
    const depth = Math.hypot(...DATA.size) + Math.hypot(...centre) || 1;
    gl.clearColor(1, 1, 1, 1);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    gl.uniformMatrix3fv(uniforms.turn, true, cameraAxes(camera).flat());
    gl.uniform3fv(uniforms.centre, centre);
    gl.uniform3f(uniforms.scale, (2 * zoom) / width, (2 * zoom) / height, -1 / depth);
    gl.uniform1f(uniforms.ceiling, ceiling);
    gl.uniform1i(uniforms.lit, lit);
    for (const [object, { arrays, faceBuffer, runs }] of this.loaded(objects)) {
      gl.bindVertexArray(arrays);
      gl.bindBuffer(gl.ELEMENT_ARRAY_BUFFER, faceBuffer);
      let done = 0;
      runs.forEach((count, mark) => {
        if (!count) return;
        gl.uniform3fv(uniforms.colour, colourOf(object, mark));
        gl.drawElements(gl.TRIANGLES, 3 * count, gl.UNSIGNED_INT, 12 * done);
        done += count;
      });
    }
  }
}
