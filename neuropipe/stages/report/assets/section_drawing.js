// One picture of a cross-section, for the screen or for a file.

const LINE_COLOURS = { traces: "#ff6a2b", tiled: "#1d4ed8", model: INK };
// Traces and the tiled surface mostly coincide, so the lower line is the wider.
const LINE_WIDTHS = { traces: 1.6, tiled: 0.8, model: 1.1 };
const PLACE_COLOURS = { faults: FAULT_COLOUR, findings: "#8250df", repairs: "#b86e00" };
const PLAIN_SPACE = "#39424e";

/** `state` is a SectionView's. Its `shown` has the outlines of each layer in the plane. */
function drawSection(canvas, width, height, ratio, state) {
  const { shown, centre, zoom } = state;
  const context = sizeCanvas(canvas, width, height, ratio).getContext("2d");
  context.setTransform(ratio, 0, 0, ratio, 0, 0);
  context.fillStyle = "white";
  context.fillRect(0, 0, width, height);
  const [across, up] = [width / 2 / zoom, height / 2 / zoom];
  const sight = {
    left: centre.x - across,
    right: centre.x + across,
    bottom: centre.y - up,
    top: centre.y + up,
  };
  const inView = (layer) => shown[layer].profiles.filter(({ box }) => boxesMeet(box, sight));

  context.save();
  context.transform(zoom, 0, 0, -zoom, -sight.left * zoom, sight.top * zoom);
  context.lineJoin = context.lineCap = "round";
  drawSpace(context, state);
  for (const { object, inside } of inView(state.filled)) {
    context.fillStyle = cellColour(object, state);
    context.fill(inside, "evenodd");
  }
  const stroke = (layer, colour, pixels) => {
    Object.assign(context, { strokeStyle: colour, lineWidth: pixels / zoom });
    for (const { line } of inView(layer)) context.stroke(line);
  };
  // From afar, lines of a fixed width would cover the colours of the space that they bound.
  const thickness = clamp(1.6 * zoom, state.colouring === "cells" ? 0.4 : 0.15, 1.3);
  const layers = Object.keys(LINE_COLOURS).filter((layer) => state.lines.has(layer) && shown[layer]);
  for (const layer of thickness > 1 ? layers : []) {
    if (layer !== "model") stroke(layer, "#ffffffb0", thickness * LINE_WIDTHS[layer] + 1.5);
  }
  for (const layer of layers) stroke(layer, LINE_COLOURS[layer], thickness * LINE_WIDTHS[layer]);
  if (state.marked.has("regions")) {
    context.lineWidth = clamp(12 * zoom, 2, 4.5) / zoom;
    DATA.marks.forEach((mark, index) => {
      if (!index) return;
      context.strokeStyle = MARK_KEYS[mark].colour;
      context.stroke(shown[state.filled].marks[index]);
    });
  }
  context.restore();

  const onScreen = ([x, y]) => [(x - sight.left) * zoom, (sight.top - y) * zoom];
  for (const place of markedPlaces(state))
    drawRing(context, ...onScreen(place.point), 5, PLACE_COLOURS[place.list]);
  if (state.chosen?.plane === state.plane)
    drawRing(context, ...onScreen(state.chosen.point), 22, FAULT_COLOUR);
  drawScaleBar(context, height, zoom);
}

function markedPlaces({ marked, plane }) {
  const lists = Object.keys(PLACE_COLOURS).filter((list) => marked.has(list));
  return lists.flatMap((list) => PLACES[list].filter((place) => place.plane === plane));
}

function drawSpace(context, { shown, filled, colouring }) {
  const tissue = shown.envelope?.profiles[0]?.inside;
  context.save();
  if (tissue) context.clip(tissue);
  if (colouring !== "cells" && DATA.measured.includes(filled) && shown[filled].x.length) {
    Space.of(shown[filled]).draw(context, colouring);
  } else if (tissue) {
    context.fillStyle = PLAIN_SPACE;
    context.fill(tissue);
  }
  context.restore();
}

function cellColour(object, { colouring, hovered }) {
  if (object === hovered) return "#fdf6dd";
  return colouring === "cells"
    ? cssColour(objectColour(object).map((part) => 0.4 + 0.6 * part))
    : DATA.palette.cell;
}

/** The key to the colours, drawn below a picture that is saved. */
function drawColourKey(context, left, middle, colouring) {
  const { widths, widest, sheet, tunnel } = DATA.palette;
  const write = (text) => {
    context.fillStyle = INK;
    context.fillText(text, left, middle);
    left += context.measureText(text).width + 10;
  };
  const paint = (colours, width) => {
    for (const colour of colours) {
      context.fillStyle = colour;
      context.fillRect(left, middle - 6, width, 12);
      left += width;
    }
    left += 6;
  };
  Object.assign(context, { font: "12px Arial, sans-serif", textAlign: "left", textBaseline: "middle" });
  if (colouring === "width") {
    write("Extracellular width   0");
    paint(widths, 2);
    write(`≥ ${widest} nm`);
  } else if (colouring === "class") {
    for (const [label, colour] of [
      ["Sheet", sheet],
      ["Tunnel", tunnel],
    ]) {
      paint([colour], 12);
      write(label);
    }
  }
}
