// Dragging, pinching, the wheel and the zoom keys on a canvas, the same in both viewers.

const SCROLL_PAUSE = 350; // Milliseconds.
const ZOOM_STEP = 1.5;
let lastScroll = -Infinity;
addEventListener("scroll", () => (lastScroll = performance.now()), { passive: true });

/** `view` has drag(dx, dy, isPan), zoomAt(point, factor), hover(point or null), fit() and save(). */
function followGestures(canvas, tools, view) {
  const pointers = new Map();
  const pointOf = (event) => ({ x: event.offsetX, y: event.offsetY });
  const zoomInMiddle = (factor) =>
    view.zoomAt({ x: canvas.clientWidth / 2, y: canvas.clientHeight / 2 }, factor);
  const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y) || 1;

  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, pointOf(event));
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
  canvas.onpointerleave = () => view.hover(null);
  canvas.onpointermove = (event) => {
    const [from, to] = [pointers.get(event.pointerId), pointOf(event)];
    view.hover(from ? null : to);
    if (!from) return;
    const other = [...pointers.values()].find((point) => point !== from);
    if (other) view.zoomAt(other, distance(to, other) / distance(from, other));
    else view.drag(to.x - from.x, to.y - from.y, event.shiftKey || event.buttons > 1);
    pointers.set(event.pointerId, to);
  };
  canvas.oncontextmenu = (event) => event.preventDefault();
  canvas.ondblclick = (event) => view.zoomAt(pointOf(event), ZOOM_STEP ** 2);
  canvas.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey) return;
    if (event.key === "+" || event.key === "=") zoomInMiddle(ZOOM_STEP);
    if (event.key === "-") zoomInMiddle(1 / ZOOM_STEP);
  });
  const onWheel = (event) => {
    // A reader who is scrolling down the page should not get caught here.
    if (!event.ctrlKey && performance.now() - lastScroll < SCROLL_PAUSE) return;
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 4 : 1);
    view.zoomAt(pointOf(event), Math.exp(-clamp(pixels, -200, 200) / 400));
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });

  fill(
    tools,
    button("+", () => zoomInMiddle(ZOOM_STEP), "Zoom in"),
    button("−", () => zoomInMiddle(1 / ZOOM_STEP), "Zoom out"),
    button("Fit", () => view.fit(), "Show everything"),
    button("PNG", () => view.save(), "Save this view as a picture"),
  );
}
