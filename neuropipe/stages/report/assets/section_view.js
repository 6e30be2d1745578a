// The cross-section viewer: its state, and what it says under the pointer.

const CLOSE_UP = 600; // Nanometres across the view, when it is taken to a place.

class SectionView {
  constructor() {
    this.canvas = byId("section-canvas");
    this.slider = byId("plane");
    this.state = {
      plane: DATA.firstPlane,
      filled: "model",
      colouring: DATA.measured.includes("model") ? "width" : "cells",
      lines: new Set(Object.keys(LINE_COLOURS)),
      marked: new Set(["faults", "regions"]),
      shown: null,
      hovered: null,
      chosen: null,
    };
    this.redraw = oncePerFrame(() => this.draw());
    this.onPlane = () => {};
    buildSectionControls(this.state, this.redraw);
    this.fit();
    followGestures(this.canvas, byId("section-tools"), this);
    new ResizeObserver(this.redraw).observe(this.canvas);
    this.slider.max = DATA.planes.length - 1;
    this.slider.oninput = () => this.showPlane(Number(this.slider.value));
    this.canvas.addEventListener("keydown", (event) => {
      const step = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
      if (!step) return;
      event.preventDefault();
      this.showPlane(clamp(Number(this.slider.value) + step, 0, DATA.planes.length - 1));
    });
  }

  async showPlane(plane) {
    const { z, section } = DATA.planes[plane];
    this.slider.value = plane;
    byId("plane-name").value = section === null ? "Plane" : `Section ${section}`;
    byId("plane-height").textContent = `z = ${number(z, DATA.size[2] < 100 ? 3 : 0)} nm`;
    const layers = Object.keys(DATA.layers);
    const outlines = await Promise.all(layers.map((layer) => outlinesOf(layer, plane)));
    if (plane !== Number(this.slider.value)) return; // The slider has moved on meanwhile.
    const shown = Object.fromEntries(layers.map((layer, index) => [layer, outlines[index]]));
    Object.assign(this.state, { plane, shown });
    this.hover(null);
    this.redraw();
    this.onPlane();
  }

  /** Go to a place of one of the lists. */
  showPlace(place) {
    const { clientWidth, clientHeight } = this.canvas;
    const zoom = Math.max(Math.min(clientWidth, clientHeight) / CLOSE_UP, this.fittingZoom());
    Object.assign(this.state, { chosen: place, centre: { x: place.point[0], y: place.point[1] }, zoom });
    return this.showPlane(place.plane);
  }

  forgetPlace() {
    this.state.chosen = null;
    this.redraw();
  }

  draw() {
    if (!this.state.shown) return;
    drawSection(this.canvas, this.canvas.clientWidth, this.canvas.clientHeight, devicePixelRatio, this.state);
    this.canvas.dataset.plane = this.state.plane;
  }

  fittingZoom([across, up] = DATA.size) {
    return 0.95 * Math.min(this.canvas.clientWidth / (across || 1), this.canvas.clientHeight / (up || 1));
  }

  /** To what this plane holds, since the traced window may drift far from section to section. */
  fit() {
    const box = emptyBox();
    const { x = [], y } = this.state.shown?.model ?? {};
    x.forEach((value, i) => growBox(box, value, y[i]));
    if (x.length < 3) Object.assign(box, { left: 0, bottom: 0, right: DATA.size[0], top: DATA.size[1] });
    this.state.centre = { x: (box.left + box.right) / 2, y: (box.bottom + box.top) / 2 };
    const least = DATA.size.map((length) => length * 0.7);
    this.state.zoom = this.fittingZoom([
      Math.max(box.right - box.left, least[0]),
      Math.max(box.top - box.bottom, least[1]),
    ]);
    this.redraw();
  }

  inModel(point) {
    const { centre, zoom } = this.state;
    return {
      x: centre.x + (point.x - this.canvas.clientWidth / 2) / zoom,
      y: centre.y - (point.y - this.canvas.clientHeight / 2) / zoom,
    };
  }

  drag(dx, dy) {
    const { centre, zoom } = this.state;
    this.state.centre = { x: centre.x - dx / zoom, y: centre.y + dy / zoom };
    this.redraw();
  }

  zoomAt(point, factor) {
    const before = this.inModel(point);
    this.state.zoom = clamp(this.state.zoom * factor, this.fittingZoom() / 4, 4 / DATA.step);
    const [after, { zoom }] = [this.inModel(point), this.state];
    this.drag((after.x - before.x) * zoom, (before.y - after.y) * zoom);
  }

  hover(point) {
    const { state } = this;
    const at = point && state.shown && this.inModel(point);
    const inside = at ? profilesAt(state.shown[state.filled], at.x, at.y) : [];
    const hovered = inside[0]?.object ?? null;
    if (hovered !== state.hovered) this.redraw();
    state.hovered = hovered;
    showTip(byId("section-tip"), point, at ? this.describe(at, inside) : []);
  }

  describe({ x, y }, inside) {
    const { shown, filled, zoom } = this.state;
    const position = [x, y].map((value, axis) => number(value + DATA.origin[axis], DATA.step < 0.01 ? 3 : 0));
    const where = `x ${position[0]}  ·  y ${position[1]} nm`;
    const place = markedPlaces(this.state).find(
      ({ point }) => Math.hypot(point[0] - x, point[1] - y) < 8 / zoom,
    );
    if (place) return describePlace(place);
    const [name, ...around] = inside.map(({ object }) => DATA.names[object]);
    if (inside.length) return [name, ...around.map((other) => `inside ${other}`), where];
    const inTissue = !shown.envelope || profilesAt(shown.envelope, x, y).length;
    const measured = inTissue && DATA.measured.includes(filled) && shown[filled].x.length;
    const reading = measured && Space.of(shown[filled]).readingNear(x, y);
    if (!reading || reading.kind === "open") return [];
    return [capitalised(reading.kind) + (reading.width === null ? "" : `, ${reading.width} nm wide`), where];
  }

  save() {
    const [ratio, strip] = [3, 30];
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const [picture, framed] = [
      element("canvas"),
      sizeCanvas(element("canvas"), width, height + strip, ratio),
    ];
    drawSection(picture, width, height, ratio, this.state);
    const context = framed.getContext("2d");
    context.scale(ratio, ratio);
    context.fillStyle = "white";
    context.fillRect(0, 0, width, height + strip);
    context.drawImage(picture, 0, 0, width, height);
    drawColourKey(context, 16, height + strip / 2, this.state.colouring);
    const { z, section } = DATA.planes[this.state.plane];
    downloadCanvas(section === null ? `plane-${Math.round(z)}.png` : `section-${section}.png`, framed);
  }
}
