// The panel beside the cross-section: what is drawn, and the key to its colours.

const PLACE_LABELS = { faults: "Faults", findings: "Suggestions", repairs: "Repairs" };

function buildSectionControls(state, redraw) {
  const legend = element("div.group", {}, colourKey(state.colouring));
  const choice = (field, labels) =>
    element(
      "div.choice",
      {},
      choiceButtons(labels, state[field], (value) => {
        state[field] = value;
        fill(legend, colourKey(state.colouring));
        redraw();
      }),
    );
  const toggle = (set, name, ...label) =>
    checkbox(
      set.has(name),
      (on) => {
        set[on ? "add" : "delete"](name);
        redraw();
      },
      ...label,
    );
  const lineLabels = { traces: "Traces", tiled: "Tiled surface", model: `${DATA.labels.model} surface` };
  const marks = Object.keys(PLACE_LABELS)
    .filter((list) => PLACES[list].length)
    .map((list) => toggle(state.marked, list, swatch(PLACE_COLOURS[list], "ring"), PLACE_LABELS[list]));
  if (DATA.marksUsed.length) {
    const keys = DATA.marksUsed.map((mark) => key(MARK_KEYS[mark].colour, MARK_KEYS[mark].label, "line"));
    marks.push(
      toggle(state.marked, "regions", "Regions"),
      element("div.group", { style: "margin-left: 21px" }, keys),
    );
  }
  const factors = new Set(DATA.enlargement).size > 1 ? DATA.enlargement : DATA.enlargement.slice(0, 1);
  fill(
    byId("section-controls"),
    DATA.layers.before && group("Cells", choice("filled", { before: "Before", model: "After" })),
    DATA.measured.length > 0 &&
      group(
        "Colour by",
        choice("colouring", { width: "Width", class: "Sheet, tunnel", cells: "Object" }),
        legend,
      ),
    group(
      "Outlines",
      Object.keys(LINE_COLOURS)
        .filter((layer) => DATA.layers[layer])
        .map((layer) => toggle(state.lines, layer, swatch(LINE_COLOURS[layer], "line"), lineLabels[layer])),
      factors.some((factor) => factor !== 1) &&
        quiet(
          `Earlier outlines are drawn enlarged by ${factors.map((factor) => Number(factor.toPrecision(4))).join(", ")}, as the model was.`,
        ),
    ),
    marks.length > 0 && group("Marks", marks),
  );
}

function colourKey(colouring) {
  const { widths, widest, sheet, tunnel } = DATA.palette;
  if (colouring === "cells") return [quiet("Each object has the colour that it has in 3D.")];
  if (colouring === "class")
    return [key(sheet, "Sheet: between two cells"), key(tunnel, "Tunnel: three or more")];
  return [
    element("div.ramp", { style: `background: linear-gradient(to right, ${widths})` }),
    element(
      "div.ticks",
      {},
      ["0", `${widest / 2}`, `≥ ${widest} nm`].map((text) => element("span", {}, text)),
    ),
    quiet(
      "The width in 3D, so a cleft that is cut at a slant looks wider. White where no membrane lies opposite.",
    ),
  ];
}
