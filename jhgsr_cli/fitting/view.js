// Moves and zooms the drawing: with a mouse, or with two fingers. One finger scrolls the page.

let view, fingers = null;

// Lines, circles and labels keep their size on the screen, and labels show once there is room.
function show(x, y, side) {
  view = { x, y, side };
  const pixel = side / Math.min(drawing.clientWidth, drawing.clientHeight);
  const crowded = nodes.length * Math.min(1, side / SIDE) ** 2 > MOST_LABELS;
  drawing.setAttribute("viewBox", `${x} ${y} ${side} ${side}`);
  drawing.style.setProperty("--pixel", `${pixel}px`);
  drawing.style.setProperty("--radius", crowded ? 3.5 : 6);
  for (const extent of ["markerWidth", "markerHeight"]) byId("arrow").setAttribute(extent, 11 * pixel);
  drawing.classList.toggle("crowded", crowded);
}

// Zooms out until the labels fit too, which takes a few steps since they keep their size.
function showAll() {
  for (let margin = MARGIN; margin < SIDE / 2; margin *= 1.25) {
    show(-margin, -margin, SIDE + 2 * margin);
    const [frame, content] = [drawing, byId("nodes")].map((element) => element.getBoundingClientRect());
    if (frame.left < content.left && content.right < frame.right) return;
  }
}

// Magnifies the drawing about one point of the screen, and then moves that point to another.
function transform(from, to, magnification) {
  const [start, end] = [from, to].map(({ x, y }) => new DOMPoint(x, y).matrixTransform(drawing.getScreenCTM().inverse()));
  const side = Math.min(3 * SIDE, Math.max(SIDE / 50, view.side / magnification)), factor = side / view.side;
  show(start.x - (end.x - view.x) * factor, start.y - (end.y - view.y) * factor, side);
}

// The point between two fingers on the drawing, and their distance; null for any other number.
function fingersOf(event) {
  const touches = [...event.touches].filter(({ target }) => drawing.contains(target));
  if (touches.length !== 2) return null;
  const [a, b] = touches, distance = Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);
  return { x: (a.clientX + b.clientX) / 2, y: (a.clientY + b.clientY) / 2, distance: Math.max(distance, 1) };
}

drawing.addEventListener("wheel", (event) => {
  event.preventDefault();
  // A mouse's notch is about 100 pixels or 3 lines, and a trackpad sends many small steps.
  const notches = event.deltaY / [100, 3, 1][event.deltaMode];
  transform(event, event, 0.8 ** Math.max(-2, Math.min(2, notches)));
}, { passive: false });
drawing.addEventListener("pointermove", (event) => {
  if (!event.buttons || event.pointerType === "touch") return;
  transform({ x: event.x - event.movementX, y: event.y - event.movementY }, event, 1);
});
for (const type of ["touchstart", "touchmove", "touchend", "touchcancel"]) {
  drawing.addEventListener(type, (event) => {
    const before = fingers;
    fingers = fingersOf(event);
    if (fingers && event.cancelable) event.preventDefault();
    if (fingers && before) transform(before, fingers, fingers.distance / before.distance);
  }, { passive: false });
}
addEventListener("resize", () => show(view.x, view.y, view.side));
