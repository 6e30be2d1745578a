// The extracellular space of a plane as a picture: each pixel takes the colour of the nearest membrane.
// The cells are drawn over it, so its edges stay sharp at any zoom.

const SPACE_PIXELS = 1100;
const FINEST_PIXEL = 3; // Nanometres.
const NOWHERE = -1;

class Space {
  constructor(outlines) {
    const box = emptyBox();
    outlines.x.forEach((x, i) => growBox(box, x, outlines.y[i]));
    const [across, up] = [box.right - box.left, box.top - box.bottom];
    const longer = Math.max(across, up, DATA.step);
    this.outlines = outlines;
    this.pixel = Math.max(longer / SPACE_PIXELS, Math.min(FINEST_PIXEL, longer / 200));
    this.left = box.left - this.pixel;
    this.bottom = box.bottom - this.pixel;
    // A border of one pixel spares the sweeps every test of bounds.
    this.columns = Math.floor(across / this.pixel) + 4;
    this.rows = Math.floor(up / this.pixel) + 4;
    this.pictures = {};
    this.findNearest();
  }

  /** Only the latest two are kept, for flipping between before and after, since each takes megabytes. */
  static of(outlines) {
    const space = Space.recent.find((one) => one.outlines === outlines) ?? new Space(outlines);
    Space.recent = [space, ...Space.recent.filter((one) => one !== space)].slice(0, 2);
    return space;
  }

  cellAt(x, y) {
    const [column, row] = [
      Math.floor((x - this.left) / this.pixel),
      Math.floor((y - this.bottom) / this.pixel),
    ];
    return column >= 0 && column < this.columns && row >= 0 && row < this.rows
      ? row * this.columns + column
      : NOWHERE;
  }

  /** Mark the pixels on the outlines, and then hand the nearest mark on in a sweep up and a sweep down. */
  findNearest() {
    const { columns, rows, pixel } = this;
    const { x, y, next } = this.outlines;
    const nearest = new Int32Array(columns * rows).fill(NOWHERE);
    const [toX, toY] = [new Int16Array(nearest.length), new Int16Array(nearest.length)];
    const reach = Math.max((DATA.reach / pixel) ** 2, 2);
    const squared = new Float32Array(nearest.length).fill(reach);
    for (let i = 0; i < x.length; i++) {
      const [dx, dy] = [x[next[i]] - x[i], y[next[i]] - y[i]];
      const steps = Math.floor(Math.hypot(dx, dy) / pixel) + 1;
      for (let step = 0; step < steps; step++) {
        const cell = this.cellAt(x[i] + (dx * step) / steps, y[i] + (dy * step) / steps);
        nearest[cell] = 2 * step < steps ? i : next[i];
        squared[cell] = 0;
      }
    }
    const offer = (cell, right, up) => {
      const other = cell + up * columns + right;
      if (nearest[other] === NOWHERE) return;
      const dx = toX[other] + right;
      const dy = toY[other] + up;
      if (dx * dx + dy * dy >= squared[cell]) return;
      squared[cell] = dx * dx + dy * dy;
      toX[cell] = dx;
      toY[cell] = dy;
      nearest[cell] = nearest[other];
    };
    for (const way of [1, -1]) {
      for (let done = 1; done < rows - 1; done++) {
        const start = (way > 0 ? done : rows - 1 - done) * columns;
        for (let cell = start + 1; cell < start + columns - 1; cell++) {
          offer(cell, 0, -way);
          offer(cell, -1, 0);
        }
        for (let cell = start + columns - 2; cell > start; cell--) offer(cell, 1, 0);
      }
    }
    this.nearest = nearest;
  }

  /** As `readingAt`, or null if no membrane is near. */
  readingNear(x, y) {
    const index = this.nearest[this.cellAt(x, y)] ?? NOWHERE;
    return index === NOWHERE ? null : readingAt(this.outlines, index);
  }

  /** `colouring` is "width" or "class". */
  draw(context, colouring) {
    this.pictures[colouring] ??= this.paint(colouring);
    const { left, bottom, columns, rows, pixel } = this;
    context.drawImage(this.pictures[colouring], left, bottom, columns * pixel, rows * pixel);
  }

  paint(colouring) {
    const { widths, widest, sheet, tunnel } = DATA.palette;
    const opaque = (hex) => new Uint32Array(Uint8Array.of(...bytesOfHex(hex), 255).buffer)[0];
    const [ramp, classes] = [widths.map(opaque), { open: 0, sheet: opaque(sheet), tunnel: opaque(tunnel) }];
    const colours = Uint32Array.from(this.outlines.widths, (_, index) => {
      const { width, kind } = readingAt(this.outlines, index);
      if (colouring === "class") return classes[kind];
      return width === null ? 0 : ramp[Math.round(Math.min(width / widest, 1) * (ramp.length - 1))];
    });
    const image = new ImageData(this.columns, this.rows);
    const [pixels, nearest] = [new Uint32Array(image.data.buffer), this.nearest];
    for (let cell = 0; cell < pixels.length; cell++) {
      if (nearest[cell] !== NOWHERE) pixels[cell] = colours[nearest[cell]];
    }
    const canvas = element("canvas", { width: this.columns, height: this.rows });
    canvas.getContext("2d").putImageData(image, 0, 0);
    return canvas;
  }

  static recent = [];
}
