// The table of edges. Its columns follow the model and the chosen graphs, and each can sort it.
// A column has a title, and gives each row a text and a value to sort by, which may be undefined.

const MOST_ROWS = 300, MOST_GRAPH_COLUMNS = 4;
const collator = new Intl.Collator(undefined, { numeric: true });
let sorting = null; // a column's title, and whether it rises; null puts the strongest edge first

const decimals = (value) => value.toFixed(2).replace("-", "−");
const extreme = (graphs, value, direction) => graphs.reduce((a, b) => (direction * (value(b) - value(a)) > 0 ? b : a));
const strongestIn = (edge, graphs) => extreme(graphs, (k) => edge.weights[k], 1);

// What the model says of an edge in one graph.
const WEIGHT = { title: "Weight", value: (edge, k) => edge.weights[k] * (edge.signs[k] || 1), text: weightText };
const PARTIAL = {
  title: "Partial correlation",
  value: (edge, k) => edge.intervals?.[k][0],
  text: (edge, k) => decimals(edge.intervals[k][0]),
};

function wordsColumn(title, text) {
  return { title, text, value: text, isWords: true };
}

// A quantity in the graph that `pick` chooses for each edge. `suffix` may add to its text.
function quantityColumn(title, quantity, pick, suffix = () => "") {
  return {
    title,
    value: ({ edge }) => quantity.value(edge, pick(edge)),
    text: ({ edge }) => quantity.text(edge, pick(edge)) + suffix(edge, pick(edge)),
  };
}

function lagText(edge, graphs) {
  const lag = edge.intervals?.[0][3], leads = graphs.reduce((bits, k) => bits | edge.leads[k], 0);
  return [lag && `lag ${lag}`, ["", "→", "←", "↔"][leads]].filter(Boolean).join(" ");
}

function intervalText(edge, k) {
  const [, low, high] = edge.intervals[k].map(decimals);
  return [` (${low}, ${high})`, lagText(edge, [k])].filter(Boolean).join(", ");
}

function graphsText({ having }) {
  if (having.length === data.graphs.length) return "all";
  if (!having.length) return "none";
  const names = having.map((k) => data.graphs[k]);
  return names.length > MOST_GRAPH_COLUMNS ? `${names.length} of ${data.graphs.length}` : names.join(", ");
}

// A column for each graph, or for many graphs the two ends of their range.
function comparingColumns(quantity, graphs) {
  if (graphs.length <= MOST_GRAPH_COLUMNS) {
    return graphs.map((k) => quantityColumn(`${quantity.title} in ${data.graphs[k]}`, quantity, () => k));
  }
  return [["Lowest", -1], ["Highest", 1]].map(([end, direction]) => quantityColumn(
    `${end} ${quantity.title.toLowerCase()}`,
    quantity,
    (edge) => extreme(graphs, (k) => quantity.value(edge, k), direction),
    (edge, k) => ` in ${data.graphs[k]}`,
  ));
}

function columnsFor(graphs) {
  const several = graphs.length > 1;
  const weight = quantityColumn(several ? "Largest weight" : "Weight", WEIGHT, (edge) => strongestIn(edge, graphs));
  const confidence = {
    title: several ? "Highest confidence" : "Confidence",
    value: ({ edge, best }) => (edge.kind === "to-hidden" ? undefined : edge.scores[best]),
    text: ({ edge, best }) => confidenceText(edge.scores[best]),
  };
  const partials = several
    ? [...comparingColumns(PARTIAL, graphs), data.isSeries && wordsColumn("Lead", ({ edge }) => lagText(edge, graphs))]
    : [quantityColumn("Partial correlation (95\u00a0% interval)", PARTIAL, () => graphs[0], intervalText)];
  return [
    ...["Node", "Other node"].map((title, end) => wordsColumn(title, ({ edge }) => nameOf(edge.ends[end]))),
    ...(several && !data.byPartials ? comparingColumns(WEIGHT, graphs) : [weight]),
    data.byConfidence && confidence,
    ...(data.byPartials ? partials : []),
    data.graphs.length > 1 && wordsColumn("Found in", graphsText),
  ].filter(Boolean);
}

function sortRows(rows, graphs, column) {
  const strength = ({ edge }) => edge.weights[strongestIn(edge, graphs)] - (edge.kind === "to-hidden");
  rows.sort((a, b) => strength(b) - strength(a));
  if (!column) return;
  const compare = column.isWords ? collator.compare : (a, b) => a - b;
  rows.sort((one, other) => {
    const [a, b] = [one, other].map(column.value);
    if (a === undefined || b === undefined) return (a === undefined) - (b === undefined);
    return sorting.rises ? compare(a, b) : compare(b, a);
  });
}

function headerCell({ title, isWords }, place) {
  const cell = document.createElement("th"), button = cell.appendChild(document.createElement("button"));
  const isSorted = sorting?.title === title;
  if (isSorted) cell.setAttribute("aria-sort", sorting.rises ? "ascending" : "descending");
  button.textContent = title;
  button.addEventListener("click", () => {
    sorting = { title, rises: isSorted ? !sorting.rises : Boolean(isWords) };
    update();
    byId("titles").querySelectorAll("button")[place].focus();
  });
  return cell;
}

function tableRow(row, columns) {
  const element = document.createElement("tr");
  for (const column of columns) {
    const cell = element.insertCell();
    cell.textContent = column.value(row) === undefined ? "" : column.text(row);
    cell.dataset.title = column.title;
  }
  return element;
}

// A table that is too wide for its place shows each row as a few lines, so that nothing is cut.
function fitTable() {
  const list = byId("list");
  list.classList.remove("stacked");
  list.classList.toggle("stacked", list.scrollWidth > list.clientWidth);
}

function fillTable(rows, graphs) {
  const columns = columnsFor(graphs);
  sortRows(rows, graphs, columns.find(({ title }) => title === sorting?.title));
  byId("titles").replaceChildren(...columns.map(headerCell));
  byId("rows").replaceChildren(...rows.slice(0, MOST_ROWS).map((row) => tableRow(row, columns)));
  fitTable();
}

addEventListener("resize", fitTable);
