// Draws the graphs from the data that page.py embeds. The other scripts of the page build on this
// one. Names only ever become textContent.
"use strict";

const SIDE = 1000, MARGIN = 60; // of the drawing, in its own units
const SURE = 0.9, MOST_LABELS = 80;

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const drawing = byId("drawing");
const observed = data.nodes.length;
const nameOf = (node) => data.nodes[node] ?? `hidden ${node - observed + 1}`;
const placeOf = (node) => data.places[node].map((share) => share * SIDE);
let clicked = null;

function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
}

function shape(parent, tag, attributes = {}) {
  const element = document.createElementNS(drawing.namespaceURI, tag);
  setAttributes(element, attributes);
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

// A confidence is rounded down, so that 0.899 does not look sure.
const confidenceText = (value) => (Math.floor(value * 100 + 1e-6) / 100).toFixed(2);
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
const weightText = (edge, k) => ({ 1: "+", "-1": "−" }[edge.signs[k]] ?? "") + edge.weights[k].toFixed(2);

function chosenGraphs() {
  const chosen = byId("graph").value;
  return chosen === "all" ? [...data.graphs.keys()] : [Number(chosen)];
}

function update() {
  const threshold = Number(byId("threshold").value), wanted = wantedNodes();
  const all = [...data.graphs.keys()], graphs = chosenGraphs();
  const kinds = {
    shared: byId("shared").checked, differing: byId("differing").checked,
    "to-hidden": byId("hidden").checked,
  };
  const near = new Set(), listed = [];
  // However low the slider is, an unlikely pair was not found.
  const leastFound = data.byConfidence ? Math.max(threshold, data.threshold) : threshold;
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
    edge.line.setAttribute("stroke-width", 0.4 + (observed > MOST_LABELS ? 2 : 5) * Math.min(1, edge.weights[best]));
    if (edge.kind === "to-hidden") edge.line.setAttribute("stroke-opacity", edge.weights[best] / strongestLink[edge.ends[1]]);
    edge.tip.textContent = `${edge.ends.map(nameOf).join(" – ")}: ${weightText(edge, best)}${all.length > 1 ? ` in ${data.graphs[best]}` : ""}`;
    for (const [end, bit] of [["marker-end", 1], ["marker-start", 2]]) {
      edge.line.setAttribute(end, graphs.some((k) => edge.leads[k] & bit) ? "url(#arrow)" : "none");
    }
    if (!shown || !touches) continue;
    if (wanted) edge.ends.forEach((node) => near.add(node));
    listed.push({ edge, best, having: all.filter((k) => edge.scores[k] >= leastFound) });
  }
  nodes.forEach((group, node) => {
    const role = !wanted ? "" : wanted.has(node) ? "match" : near.has(node) ? "near" : "faded";
    const hidden = node < observed ? "" : kinds["to-hidden"] ? "hidden-node" : "off";
    group.setAttribute("class", `node ${role} ${hidden}`);
  });

  const links = listed.filter(({ edge }) => edge.kind === "to-hidden").length, count = listed.length - links;
  const counts = [(count || !links) && counted(count, "edge"), links && counted(links, "hidden link")];
  const where = !wanted ? "" : ` at ${wanted.size === 1 ? nameOf([...wanted][0]) : `${wanted.size} nodes`}`;
  const cut = listed.length > MOST_ROWS ? `; the first ${MOST_ROWS}` : "";
  byId("level").textContent = threshold.toFixed(2);
  byId("count").textContent =
    wanted?.size === 0 ? "No node has that name" : `${counts.filter(Boolean).join(" and ")}${where}${cut}`;
  fillTable(listed, graphs);
}

byId("search").addEventListener("input", () => { clicked = null; });
byId("controls").addEventListener("input", update);
addEventListener("pageshow", update); // after Back, the browser has restored the controls by then
byId("reset").addEventListener("click", () => {
  clicked = null;
  byId("search").value = "";
  update();
  showAll();
});
