// Saves the view as SVG, with a legend. Plain attributes replace the page's CSS, which drawing
// programs do not read.

const LINE_HEIGHT = 19, INDENT = 10, SAMPLE_LENGTH = 30, LEAST_WIDTH = 520; // of the legend, in pixels

// How an element is painted, where a pixel of the screen is this many units long.
function paintOf(element, pixel) {
  const style = getComputedStyle(element);
  const scaled = (lengths) => lengths.replace(/([\d.]+)px/g, (_, length) => (length * pixel).toFixed(2));
  return {
    fill: style.fill, stroke: style.stroke, "stroke-opacity": style.strokeOpacity,
    "stroke-width": scaled(style.strokeWidth), "stroke-dasharray": scaled(style.strokeDasharray),
  };
}

function plainDrawing() {
  const copy = drawing.cloneNode(true), pixel = 1 / drawing.getScreenCTM().a;
  const [shown, copies] = [drawing, copy].map((root) => [...root.querySelectorAll("g, path, circle, text")]);
  shown.forEach((element, n) => {
    const style = getComputedStyle(element), twin = copies[n];
    if (style.display === "none") return twin.remove();
    const paint = paintOf(element, pixel);
    const own = {
      path: paint,
      circle: { ...paint, r: pixel * style.getPropertyValue("--radius") },
      text: { "font-size": style.fontSize, "text-anchor": "middle", dy: -9 * pixel },
    }[element.tagName];
    setAttributes(twin, { opacity: style.opacity, ...own });
    if (element.tagName !== "text") return;
    const halo = twin.parentNode.insertBefore(twin.cloneNode(true), twin);
    setAttributes(halo, { stroke: "#fff", "stroke-width": 3 * pixel });
  });
  const [width, height] = [drawing.clientWidth, drawing.clientHeight];
  const corner = [[view.x, width], [view.y, height]].map(([at, extent]) => at + (view.side - extent * pixel) / 2);
  setAttributes(copy, { width, height, viewBox: [...corner, width * pixel, height * pixel].join(" ") });
  for (const name of ["style", "aria-label"]) copy.removeAttribute(name);
  return copy;
}

// The paint that the page gives an edge of this class.
function paintOfEdges(kind) {
  const sample = shape(byId("edges"), "path", { class: kind, "stroke-width": 3 }), paint = paintOf(sample, 1);
  sample.remove();
  return paint;
}

// The legend's lines, for whatever the view shows. Each has its words, and may have a sample.
function legendLines() {
  const graphs = chosenGraphs(), level = byId("level").textContent;
  const score = data.byConfidence ? "a confidence" : "a weight";
  const which = graphs.length > 1 ? `The ${graphs.length} graphs together` : data.graphs[graphs[0]];
  const shows = (selector) => drawing.querySelector(`${selector}:not(.off)`);
  const kinds = {
    positive: `positive ${data.signed}`, negative: `negative ${data.signed}`,
    differing: data.byConfidence ? "differs between the graphs" : "not in every graph",
    unsure: `confidence below ${SURE}`,
  };
  const hidden = shows(".hidden-node"), stroke = paintOfEdges("");
  return [
    { words: which },
    { words: `Edges with ${score} of ${level} or more${graphs.length > 1 ? " in some graph" : ""}; thicker is stronger` },
    !byId("shared").checked && { words: "The shared edges are left out" },
    !byId("differing").checked && { words: "The differing edges are left out" },
    shows("path.faded") && { words: "Faded: away from the chosen nodes" },
    ...Object.entries(kinds).map(([kind, words]) => shows(`path.${kind}`) && {
      words, line: { ...paintOfEdges(kind), ...(data.signed && kind === "differing" && { stroke: stroke.stroke }) },
    }),
    data.signed && graphs.length > 1 && shows("path:not(.positive, .negative, .to-hidden)") && {
      words: "the graphs disagree on the sign", line: paintOfEdges(shows("path.shared:not(.positive, .negative)") ? "" : "differing"),
    },
    shows("path:is([marker-end^=url], [marker-start^=url])") && {
      words: "points to the node that follows the other's past", line: stroke, hasArrow: true,
    },
    hidden && { words: "hidden node", node: paintOf(hidden.firstChild, 1) },
  ].filter(Boolean);
}

function drawLegend(parent, lines, top) {
  const legend = shape(parent, "g", { id: "legend", "font-size": 13 }), end = INDENT + SAMPLE_LENGTH;
  lines.forEach(({ words, line, node, hasArrow }, n) => {
    const y = top + (n + 0.5) * LINE_HEIGHT;
    if (line) shape(legend, "line", { x1: INDENT, x2: end - (hasArrow ? 8 : 0), y1: y, y2: y, ...line });
    if (hasArrow) shape(legend, "polygon", { points: `${end - 11},${y - 5} ${end},${y} ${end - 11},${y + 5}`, fill: "#333" });
    if (node) shape(legend, "circle", { cx: (INDENT + end) / 2, cy: y, r: 6, ...node });
    shape(legend, "text", { x: line || node ? end + 8 : INDENT, y: y + 4.5 }).textContent = words;
  });
}

function standalone() {
  const lines = legendLines(), top = drawing.clientHeight;
  const width = Math.max(drawing.clientWidth, LEAST_WIDTH), height = top + (lines.length + 0.5) * LINE_HEIGHT;
  const root = shape(new DocumentFragment(), "svg", { width, height, viewBox: `0 0 ${width} ${height}`, "font-family": "sans-serif" });
  root.append(plainDrawing());
  drawLegend(root, lines, top);
  return new XMLSerializer().serializeToString(root);
}

byId("save").addEventListener("click", () => {
  const href = URL.createObjectURL(new Blob([standalone()], { type: "image/svg+xml" }));
  Object.assign(document.createElement("a"), { href, download: "graphs.svg" }).click();
});
