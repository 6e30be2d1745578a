// The surface of one object, ready for WebGL.

/** Reads what `pack_solid` in solids.py wrote. Faces come in runs, one for each of DATA.marks. */
function readSolid([runs, x, y, z, first, toSecond, toThird]) {
  const positions = new Float32Array(3 * x.length);
  [x, y, z].map(accumulated).forEach((steps, axis) => {
    for (let i = 0; i < steps.length; i++) positions[3 * i + axis] = steps[i] * DATA.solidStep;
  });
  const faces = new Uint32Array(3 * first.length);
  accumulated(first).forEach((a, face) => {
    faces[3 * face] = a;
    faces[3 * face + 1] = a + toSecond[face];
    faces[3 * face + 2] = a + toSecond[face] + toThird[face];
  });
  return { runs, positions, faces, normals: vertexNormals(positions, faces) };
}

/** Sums of the faces' normals, weighted by area. */
function vertexNormals(positions, faces) {
  const normals = new Float32Array(positions.length);
  for (let corner = 0; corner < faces.length; corner += 3) {
    const a = 3 * faces[corner];
    const b = 3 * faces[corner + 1];
    const c = 3 * faces[corner + 2];
    for (let axis = 0; axis < 3; axis++) {
      const u = (axis + 1) % 3;
      const v = (axis + 2) % 3;
      const part =
        (positions[b + u] - positions[a + u]) * (positions[c + v] - positions[a + v]) -
        (positions[b + v] - positions[a + v]) * (positions[c + u] - positions[a + u]);
      normals[a + axis] += part;
      normals[b + axis] += part;
      normals[c + axis] += part;
    }
  }
  return normals;
}

/** Pairs of vertices: the three edges of every face. */
function edgesOf(faces) {
  const edges = new Uint32Array(2 * faces.length);
  for (let corner = 0; corner < faces.length; corner++) {
    edges[2 * corner] = faces[corner];
    edges[2 * corner + 1] = faces[corner % 3 === 2 ? corner - 2 : corner + 1];
  }
  return edges;
}
