// Draws graphs.html from the data that page.py embeds. Names only ever become textContent.
"use strict";

const SIDE = 1000, MARGIN = 60; // of the drawing, in its own units
const SURE = 0.9, MOST_LABELS = 80, MOST_ROWS = 300;

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const drawing = byId("drawing");
const observed = data.nodes.length;
const nameOf = (node) => data.nodes[node] ?? `hidden ${node - observed + 1}`;
const placeOf = (node) => data.places[node].map((share) => share * SIDE);
let view, clicked = null;

function shape(parent, tag, attributes = {}) {
  const element = document.createElementNS(drawing.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return parent.appendChild(element);
}

function drawn([a, b, bend]) {
  const [[x1, y1], [x2, y2]] = [a, b].map(placeOf);
  const x = (x1 + x2) / 2 - bend * (y2 - y1), y = (y1 + y2) / 2 + bend * (x2 - x1);
  const line = shape(byId("edges"), "path", { d: `M${x1} ${y1}Q${x} ${y} ${x2} ${y2}` });
  return { ends: [a, b], line, tip: shape(line, "title") };
}

const edges = [
  ...data.lines.map((line, n) => ({
    ...drawn(line), scores: data.scores[n], weights: data.weights[n], signs: data.signs[n],
    intervals: data.intervals[n], leads: data.leads[n],
    kind: data.differing[n] && data.graphs.length > 1 ? "differing" : "shared",
  })),
  ...data.hiddenLinks.map(({ line, weights, signs }) => ({
    ...drawn(line), weights, scores: weights.map((weight) => (weight > 0 ? 1 : -1)), signs, leads: [],
    kind: "to-hidden",
  })),
];

// A hidden node has many faint links, which fade so that its strong ones show.
const strongestLink = {};
for (const { line, weights } of data.hiddenLinks) strongestLink[line[1]] = Math.max(strongestLink[line[1]] ?? 1e-3, ...weights);

const nodes = data.places.map((_, node) => {
  const [x, y] = placeOf(node), group = shape(byId("nodes"), "g"), name = nameOf(node);
  const circle = shape(group, "circle", { cx: x, cy: y, r: 7 });
  shape(circle, "title").textContent = name;
  shape(group, "text", { x, y }).textContent = name.length > 24 ? `${name.slice(0, 23)}…` : name;
  circle.addEventListener("click", () => {
    clicked = clicked === node ? null : node;
    update();
  });
  return group;
});

// The nodes that the user has asked for, or null for all.
function wantedNodes() {
  const text = byId("search").value.trim().toLowerCase();
  if (clicked !== null) return new Set([clicked]);
  if (!text) return null;
  return new Set([...nodes.keys()].filter((node) => nameOf(node).toLowerCase().includes(text)));
}

function graphsText(having) {
  if (having.length === data.graphs.length) return "all";
  const names = having.map((k) => data.graphs[k]);
  return names.length > 4 ? `${names.length} of ${data.graphs.length}` : names.join(", ");
}

const roundedDown = (value) => (Math.floor(value * 100 + 1e-6) / 100).toFixed(2);
const weightText = (edge, k) => ({ 1: "+", "-1": "−" }[edge.signs[k]] ?? "") + roundedDown(edge.weights[k]);

function intervalText(edge, k) {
  if (!edge.intervals) return "";
  const [value, low, high] = edge.intervals[k].map((x) => x.toFixed(2).replace("-", "−"));
  const lag = edge.intervals[k][3], arrow = ["", " →", " ←", " ↔"][edge.leads[k]];
  return `${value} (${low}, ${high})${lag ? `, lag ${lag}` : ""}${arrow}`;
}

function tableRow({ edge, best, having }) {
  const row = document.createElement("tr"), toHidden = edge.kind === "to-hidden";
  const cells = [
    ...edge.ends.map(nameOf),
    weightText(edge, best),
    ...(data.byConfidence ? [toHidden ? "" : roundedDown(edge.scores[best]), intervalText(edge, best)] : []),
    ...(data.graphs.length > 1 ? [graphsText(having)] : []),
  ];
  for (const text of cells) row.insertCell().textContent = text;
  return row;
}

function update() {
  const threshold = Number(byId("threshold").value), wanted = wantedNodes();
  const all = [...data.graphs.keys()], chosen = byId("graph").value;
  const graphs = chosen === "all" ? all : [Number(chosen)];
  const kinds = {
    shared: byId("shared").checked, differing: byId("differing").checked,
    "to-hidden": byId("hidden").checked,
  };
  const near = new Set(), listed = [];
  for (const edge of edges) {
    const best = graphs.reduce((a, b) => ((edge.scores[b] - edge.scores[a] || edge.weights[b] - edge.weights[a]) > 0 ? b : a));
    const shown = kinds[edge.kind] && edge.scores[best] >= threshold;
    const touches = !wanted || edge.ends.some((node) => wanted.has(node));
    const unsure = data.byConfidence && edge.scores[best] < SURE;
    // Where the graphs disagree on the sign, the edge has none.
    const signs = new Set(graphs.filter((k) => edge.scores[k] >= threshold).map((k) => edge.signs[k]));
    const sign = signs.size === 1 && { 1: "positive", "-1": "negative" }[[...signs][0]];
    const classes = [edge.kind, sign, !shown && "off", unsure && "unsure", !touches && "faded"];
    edge.line.setAttribute("class", classes.filter(Boolean).join(" "));
    edge.line.setAttribute("stroke-width", 0.4 + (observed > MOST_LABELS ? 2 : 5) * edge.weights[best]);
    if (edge.kind === "to-hidden") edge.line.setAttribute("stroke-opacity", edge.weights[best] / strongestLink[edge.ends[1]]);
    edge.tip.textContent = `${edge.ends.map(nameOf).join(" – ")}: ${weightText(edge, best)}`;
    for (const [end, bit] of [["marker-end", 1], ["marker-start", 2]]) {
      edge.line.setAttribute(end, graphs.some((k) => edge.leads[k] & bit) ? "url(#arrow)" : "none");
    }
    if (!shown || !touches) continue;
    if (wanted) edge.ends.forEach((node) => near.add(node));
    listed.push({ edge, best, having: all.filter((k) => edge.scores[k] >= threshold) });
  }
  nodes.forEach((group, node) => {
    const role = !wanted ? "" : wanted.has(node) ? "match" : near.has(node) ? "near" : "faded";
    const hidden = node < observed ? "" : kinds["to-hidden"] ? "hidden-node" : "off";
    group.setAttribute("class", `node ${role} ${hidden}`);
  });

  const count = listed.filter(({ edge }) => edge.kind !== "to-hidden").length;
  const where = !wanted ? "" : ` at ${wanted.size === 1 ? nameOf([...wanted][0]) : `${wanted.size} nodes`}`;
  const cut = listed.length > MOST_ROWS ? `; the first ${MOST_ROWS}` : "";
  byId("level").textContent = threshold.toFixed(2);
  byId("count").textContent =
    wanted?.size === 0 ? "No node has that name" : `${count} edge${count === 1 ? "" : "s"}${where}${cut}`;
  const rank = ({ edge, best }) => edge.weights[best] - (edge.kind === "to-hidden");
  listed.sort((a, b) => rank(b) - rank(a));
  byId("rows").replaceChildren(...listed.slice(0, MOST_ROWS).map(tableRow));
}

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

// The view with plain attributes in place of the page's CSS, which drawing programs do not read.
function standalone() {
  const copy = drawing.cloneNode(true), pixel = 1 / drawing.getScreenCTM().a;
  const scaled = (lengths) => lengths.replace(/([\d.]+)px/g, (_, length) => (length * pixel).toFixed(2));
  const [shown, copies] = [drawing, copy].map((root) => [...root.querySelectorAll("g, path, circle, text")]);
  shown.forEach((element, n) => {
    const style = getComputedStyle(element), twin = copies[n];
    if (style.display === "none") return twin.remove();
    const { fill, stroke, opacity } = style;
    const line = {
      fill, stroke, "stroke-opacity": style.strokeOpacity,
      "stroke-width": scaled(style.strokeWidth), "stroke-dasharray": scaled(style.strokeDasharray),
    };
    const own = {
      path: line,
      circle: { ...line, r: pixel * style.getPropertyValue("--radius") },
      text: { "font-size": style.fontSize, "font-family": "sans-serif", "text-anchor": "middle", dy: -9 * pixel },
    }[element.tagName];
    for (const [name, value] of Object.entries({ opacity, ...own })) twin.setAttribute(name, value);
    if (element.tagName !== "text") return;
    const halo = twin.parentNode.insertBefore(twin.cloneNode(true), twin);
    halo.setAttribute("stroke", "#fff");
    halo.setAttribute("stroke-width", 3 * pixel);
  });
  const [width, height] = [drawing.clientWidth, drawing.clientHeight];
  const corner = [[view.x, width], [view.y, height]].map(([at, extent]) => at + (view.side - extent * pixel) / 2);
  const frame = { width, height, viewBox: [...corner, width * pixel, height * pixel].join(" ") };
  for (const [name, value] of Object.entries(frame)) copy.setAttribute(name, value);
  copy.removeAttribute("style");
  return new XMLSerializer().serializeToString(copy);
}

const showAll = () => show(-MARGIN, -MARGIN, SIDE + 2 * MARGIN);

drawing.addEventListener("wheel", (event) => {
  event.preventDefault();
  const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(drawing.getScreenCTM().inverse());
  const side = Math.min(3 * SIDE, Math.max(SIDE / 50, view.side * (event.deltaY > 0 ? 1.25 : 0.8)));
  const factor = side / view.side;
  show(at.x - (at.x - view.x) * factor, at.y - (at.y - view.y) * factor, side);
}, { passive: false });
drawing.addEventListener("pointermove", (event) => {
  if (!event.buttons) return;
  const scale = drawing.getScreenCTM().a;
  show(view.x - event.movementX / scale, view.y - event.movementY / scale, view.side);
});
byId("search").addEventListener("input", () => { clicked = null; });
byId("controls").addEventListener("input", update);
byId("reset").addEventListener("click", () => {
  clicked = null;
  byId("search").value = "";
  showAll();
  update();
});
byId("save").addEventListener("click", () => {
  const href = URL.createObjectURL(new Blob([standalone()], { type: "image/svg+xml" }));
  Object.assign(document.createElement("a"), { href, download: "graphs.svg" }).click();
});
addEventListener("resize", () => show(view.x, view.y, view.side));

showAll();
update();
