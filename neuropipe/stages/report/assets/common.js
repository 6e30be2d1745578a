// Building elements, wording numbers, and saving files. Text only ever enters the page as text nodes.

const INK = "#1b2430";
const FAULT_COLOUR = "#e01b24";
const MARK_KEYS = {
  cleft: { label: "Synaptic cleft", colour: "#cf1259" },
  perisynaptic: { label: "Perisynaptic", colour: "#f9a8cd" },
  region: { label: "Region", colour: "#8250df" },
};

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

/** `kind` is a tag and its classes, as in "span.swatch.line". Children that are false or null are skipped. */
function element(kind, properties = {}, ...children) {
  const [tag, ...classes] = kind.split(".");
  const made = Object.assign(document.createElement(tag), properties);
  made.classList.add(...classes);
  fill(made, ...children);
  return made;
}

function fill(parent, ...children) {
  parent.replaceChildren(...children.flat().filter(Boolean));
}

const button = (label, onclick, title = "") => element("button", { type: "button", onclick, title }, label);
const group = (title, ...children) => element("div.group", {}, element("h3", {}, title), ...children);
const quiet = (text) => element("p.quiet", {}, text);
const swatch = (colour, shape = "patch") => element(`span.swatch.${shape}`, { style: `color: ${colour}` });
const key = (colour, label, shape) => element("div.key", {}, swatch(colour, shape), label);

function checkbox(checked, onToggle, ...label) {
  const input = element("input", { type: "checkbox", checked, onchange: () => onToggle(input.checked) });
  return element("label", {}, input, ...label);
}

/** Buttons of which one is pressed. `labels` has the text for each value. */
function choiceButtons(labels, chosen, onChoose) {
  const buttons = Object.entries(labels).map(([value, label]) => {
    const made = button(label, () => {
      for (const other of buttons) other.setAttribute("aria-pressed", other === made);
      onChoose(value);
    });
    made.setAttribute("aria-pressed", value === chosen);
    return made;
  });
  return buttons;
}

const NUMBER_FORMATS = [0, 1, 2, 3, 4].map(
  (digits) => new Intl.NumberFormat("en", { minimumFractionDigits: digits, maximumFractionDigits: digits }),
);

/** A value that would round to nothing is given with an exponent. */
function number(value, digits = 0) {
  const vanishes = digits > 1 && value !== 0 && Math.abs(value) < 10 ** -digits;
  return vanishes ? value.toExponential(1) : NUMBER_FORMATS[digits].format(value);
}

const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

const cssColour = (rgb) => `rgb(${rgb.map((part) => Math.round(255 * part))})`;
const bytesOfHex = (hex) => [1, 3, 5].map((start) => parseInt(hex.slice(start, start + 2), 16));

function download(name, blob) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

const downloadCanvas = (name, canvas) => canvas.toBlob((blob) => download(name, blob));

/** Give a canvas `ratio` pixels for each of the `width` by `height` in which it is drawn on. */
function sizeCanvas(canvas, width, height, ratio) {
  const [across, up] = [width, height].map((length) => Math.max(Math.round(length * ratio), 1));
  if (canvas.width !== across || canvas.height !== up) Object.assign(canvas, { width: across, height: up });
  return canvas;
}

/** A function that has `draw` called before the next frame, once however often it is asked. */
function oncePerFrame(draw) {
  let asked = false;
  return () => {
    if (asked) return;
    asked = true;
    requestAnimationFrame(() => {
      asked = false;
      draw();
    });
  };
}

/** `zoom` is in pixels for each nanometre. */
function drawScaleBar(context, height, zoom) {
  const longest = 130 / zoom;
  const decade = 10 ** Math.floor(Math.log10(longest));
  const length = Number((decade * ([5, 2].find((step) => step * decade <= longest) ?? 1)).toPrecision(1));
  context.fillStyle = "#ffffffe0";
  context.fillRect(8, height - 42, length * zoom + 16, 34);
  context.fillStyle = INK;
  context.fillRect(16, height - 19, length * zoom, 4);
  context.font = "12px Arial, sans-serif";
  context.textAlign = "left";
  context.fillText(length >= 1000 ? `${length / 1000} µm` : `${length} nm`, 16, height - 25);
}

function drawRing(context, x, y, radius, colour) {
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
  for (const [style, width] of [
    ["white", 4.5],
    [colour, 2],
  ]) {
    Object.assign(context, { strokeStyle: style, lineWidth: width });
    context.stroke();
  }
}

/** Show `lines` beside the pointer, the first in bold, or hide the tip if there are none. */
function showTip(tip, point, lines) {
  tip.hidden = !lines.length;
  if (tip.hidden) return;
  fill(
    tip,
    element("strong", {}, lines[0]),
    lines.slice(1).map((line) => element("div", {}, line)),
  );
  const { clientWidth, clientHeight } = tip.parentElement;
  const [right, below] = [point.x < clientWidth - 240, point.y < clientHeight - 90];
  tip.style.inset = [
    below ? `${point.y + 16}px` : "auto",
    right ? "auto" : `${clientWidth - point.x + 10}px`,
    below ? "auto" : `${clientHeight - point.y + 10}px`,
    right ? `${point.x + 14}px` : "auto",
  ].join(" ");
}
