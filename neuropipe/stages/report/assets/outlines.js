// The outlines of one layer in one plane, as paths that a canvas can draw and test points against.

const KEPT_OUTLINES = 40;
const CLASS_NAMES = ["open", "sheet", "tunnel"];
const recentOutlines = new Map();

function outlinesOf(layer, plane) {
  const blob = DATA.layers[layer][plane];
  const outlines = recentOutlines.get(blob) ?? unpack(blob).then(readOutlines);
  recentOutlines.delete(blob);
  recentOutlines.set(blob, outlines);
  if (recentOutlines.size > KEPT_OUTLINES) recentOutlines.delete(recentOutlines.keys().next().value);
  return outlines;
}

/** Reads what `pack_outlines` in sections.py wrote. */
function readOutlines([owners, lengths, closed, ...columns]) {
  const [column, row, widths, kinds] = columns.map(accumulated);
  const [x, y] = [column, row].map((steps) => Float32Array.from(steps, (value) => value * DATA.step));
  const next = new Int32Array(x.length);
  const profiles = new Map();
  const marks = DATA.marks.map(() => new Path2D());
  let start = 0;
  owners.forEach((object, outline) => {
    const stop = start + lengths[outline];
    const [path, box] = [new Path2D(), emptyBox()];
    for (let i = start; i < stop; i++) {
      next[i] = i + 1 < stop ? i + 1 : closed[outline] ? start : i;
      path.lineTo(x[i], y[i]);
      growBox(box, x[i], y[i]);
      const mark = kinds[i] % marks.length;
      if (mark) {
        marks[mark].moveTo(x[i], y[i]);
        marks[mark].lineTo(x[next[i]], y[next[i]]);
      }
    }
    if (!profiles.has(object)) {
      profiles.set(object, { object, inside: new Path2D(), line: new Path2D(), box: emptyBox() });
    }
    const profile = profiles.get(object);
    if (closed[outline]) {
      path.closePath();
      profile.inside.addPath(path);
    }
    profile.line.addPath(path);
    growBox(profile.box, box.left, box.bottom);
    growBox(profile.box, box.right, box.top);
    start = stop;
  });
  // Organelles are smaller than their hosts, and so come to lie on top.
  const area = ({ box }) => (box.right - box.left) * (box.top - box.bottom);
  return {
    x,
    y,
    next,
    widths,
    kinds,
    marks,
    profiles: [...profiles.values()].sort((a, b) => area(b) - area(a)),
  };
}

const emptyBox = () => ({ left: Infinity, right: -Infinity, bottom: Infinity, top: -Infinity });

function growBox(box, x, y) {
  box.left = Math.min(box.left, x);
  box.right = Math.max(box.right, x);
  box.bottom = Math.min(box.bottom, y);
  box.top = Math.max(box.top, y);
}

const boxesMeet = (a, b) => a.left <= b.right && b.left <= a.right && a.bottom <= b.top && b.bottom <= a.top;
const hitTester = document.createElement("canvas").getContext("2d");

/** The profiles that hold a point, the innermost first. */
function profilesAt(outlines, x, y) {
  const point = { left: x, right: x, bottom: y, top: y };
  return outlines.profiles
    .filter(({ box, inside }) => boxesMeet(box, point) && hitTester.isPointInPath(inside, x, y, "evenodd"))
    .reverse();
}

/** The width in nanometres, or null, and the class at one point of the outlines. */
function readingAt({ widths, kinds }, index) {
  return {
    width: widths[index] ? widths[index] - 1 : null,
    kind: CLASS_NAMES[Math.floor(kinds[index] / DATA.marks.length)],
  };
}
