// The 3D view's camera: an azimuth, an elevation, the centre that it turns about, and pixels for each nanometre.

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

/** Right, up and towards the viewer. With both angles 0 the camera looks along +y, with z up. */
function cameraAxes({ azimuth, elevation }) {
  const [sinA, cosA, sinE, cosE] = [
    Math.sin(azimuth),
    Math.cos(azimuth),
    Math.sin(elevation),
    Math.cos(elevation),
  ];
  return [
    [cosA, sinA, 0],
    [-sinA * sinE, cosA * sinE, cosE],
    [sinA * cosE, -cosA * cosE, sinE],
  ];
}

/** The centre and zoom with which the solids fill a view, from the camera's direction. */
function fittingCamera(solids, camera, width, height) {
  if (!solids.length) return { zoom: height / (Math.hypot(...DATA.size) || 1) };
  const axes = cameraAxes(camera);
  const ranges = axes.map(([x, y, z]) => {
    let [low, high] = [Infinity, -Infinity];
    for (const { positions } of solids) {
      for (let i = 0; i < positions.length; i += 3) {
        const along = x * positions[i] + y * positions[i + 1] + z * positions[i + 2];
        low = Math.min(low, along);
        high = Math.max(high, along);
      }
    }
    return { middle: (low + high) / 2, length: high - low || 1 };
  });
  return {
    centre: [0, 1, 2].map((axis) =>
      dot(
        axes.map((way) => way[axis]),
        ranges.map(({ middle }) => middle),
      ),
    ),
    zoom: 0.88 * Math.min(width / ranges[0].length, height / ranges[1].length),
  };
}

function drawCompass(context, x, y, camera) {
  const [right, up] = cameraAxes(camera);
  Object.assign(context, { strokeStyle: "#5d6877", fillStyle: "#5d6877", lineWidth: 1, textAlign: "center" });
  [..."xyz"].forEach((name, axis) => {
    context.beginPath();
    context.moveTo(x, y);
    context.lineTo(x + 22 * right[axis], y - 22 * up[axis]);
    context.stroke();
    context.fillText(name, x + 31 * right[axis], y - 31 * up[axis] + 4);
  });
}
