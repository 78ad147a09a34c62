// Names from the user's files only ever reach the page as text nodes.
"use strict";

const index = JSON.parse(document.getElementById("gene-index").textContent);
const HEIGHT = index.height;
const MISSING = 255;
const MOST_MATCHES = 24;
const search = document.getElementById("search");

function unpack(text, Type) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return new Type(bytes.buffer);
}

const statuses = unpack(index.status, Uint8Array);
const clusters = unpack(index.cluster, Uint16Array);
const percents = unpack(index.percent, Uint8Array);
const lows = unpack(index.low, Float32Array);
const steps = unpack(index.step, Float32Array);
const levels = unpack(index.levels, Uint8Array);
const foldedIds = index.ids.map((id) => id.trim().toLowerCase());
const foldedNames = index.names.map((name) => ` ${name.toLowerCase()} `);

const statusOf = (row) => index.statuses[statuses[row]];
const isClustered = (row) => statusOf(row) === "clustered";

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function shape(tag, attributes) {
  const node = document.createElementNS(document.querySelector(".picture").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

// Rows that match, best first: as typed, then whole IDs and names, then beginnings, then the rest.
function find(typed) {
  const query = typed.toLowerCase();
  const ranks = [[], [], [], []];
  foldedIds.forEach((id, row) => {
    const name = foldedNames[row] ?? "";
    if (index.ids[row] === typed) ranks[0].push(row);
    else if (id === query || name.includes(` ${query} `)) ranks[1].push(row);
    else if (id.startsWith(query) || name.includes(` ${query}`)) ranks[2].push(row);
    else if (id.includes(query) || name.includes(query)) ranks[3].push(row);
  });
  return ranks.flat();
}

function valuesOf(row) {
  const codes = levels.subarray(row * index.nSamples, (row + 1) * index.nSamples);
  return Array.from(codes, (code) => (code === MISSING ? null : lows[row] + code * steps[row]));
}

// Redraw a copied panel for the range from `low` to `high`, which holds a gene that it did not.
function rescale(picture, low, high, down) {
  const [oldLow, oldHigh] = index.limits;
  const move = `translate(0 ${down(oldHigh)}) scale(1 ${(oldHigh - oldLow) / (high - low)})`;
  picture.querySelector(".cluster-shapes").setAttribute("transform", move);
  const power = 10 ** Math.floor(Math.log10((high - low) / 6));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (factor * power) <= 6);
  const ticks = picture.querySelector(".levels");
  const sample = ticks.firstElementChild;
  ticks.replaceChildren();
  for (let i = Math.ceil(low / step); i * step <= high; i++) {
    const tick = ticks.appendChild(sample.cloneNode(true));
    tick.setAttribute("transform", `translate(0 ${down(i * step)})`);
    tick.lastChild.textContent = String(+(i * step).toPrecision(6)).replace("-", "−");
  }
}

function geneShapes(series, values, down) {
  const several = index.series.length > 1;
  const colour = several ? series.colour : "#d55e00";
  const group = shape("g", { class: "gene", fill: "none" });
  const [means, dots] = [[], []];
  series.samples.forEach((samples, i) => {
    const seen = samples.map((sample) => values[sample]).filter((value) => value !== null);
    if (!seen.length) return;
    means.push(`${series.x[i]},${down(seen.reduce((a, b) => a + b) / seen.length)}`);
    for (const value of seen) {
      const look = { r: 2.3, fill: colour, stroke: "#1f2933", "stroke-width": 0.8 };
      dots.push(shape("circle", { cx: series.x[i], cy: down(value), ...look }));
    }
  });
  const line = { points: means.join(" "), "stroke-linejoin": "round" };
  const dashes = { "stroke-dasharray": series.dashes.map((dash) => 2 * dash).join(" ") || "none" };
  group.append(
    shape("polyline", { ...line, stroke: "#fff", "stroke-width": 3.4 }),
    shape("polyline", { ...line, ...dashes, stroke: several ? "#1f2933" : colour, "stroke-width": 1.7 }),
    ...dots,
  );
  return group;
}

function drawGene(row, values, overCluster) {
  const picture = document.querySelector(`#cluster-${clusters[row] || 1} .picture`).cloneNode(true);
  picture.setAttribute("aria-label", `Expression of ${index.ids[row]}`);
  if (!overCluster) picture.querySelector(".cluster-shapes").replaceChildren();
  const seen = values.filter((value) => value !== null);
  const margin = 0.03 * (index.limits[1] - index.limits[0]);
  const low = Math.min(index.limits[0], Math.min(...seen) - margin);
  const high = Math.max(index.limits[1], Math.max(...seen) + margin);
  const down = (value) => (HEIGHT * (high - value)) / (high - low);
  if (low < index.limits[0] || high > index.limits[1]) rescale(picture, low, high, down);
  picture.append(...index.series.map((series) => geneShapes(series, values, down)));
  return picture;
}

function describe(row, overCluster) {
  const text = element("p", "");
  const link = element("a", `cluster ${clusters[row]}`);
  link.href = `#cluster-${clusters[row]}`;
  if (isClustered(row)) {
    const percent = percents[row] === 100 ? "over 99" : percents[row];
    text.append("In ", link, `, with a probability of ${percent}%.`);
    return text;
  }
  const button = [...document.querySelectorAll("[data-status]")].find(
    (each) => each.dataset.status === statusOf(row),
  );
  text.append(`In no cluster: ${statusOf(row)}. `, button.closest("tr").cells[1].textContent);
  if (overCluster) text.append(" The nearest is ", link, ".");
  return text;
}

function showGene(row) {
  const values = valuesOf(row);
  const drawable = values.some((value) => value !== null);
  const overCluster = isClustered(row) || (statusOf(row) === "fits no cluster" && clusters[row] > 0);
  const title = element("h3", `${index.ids[row]} `);
  title.append(element("span", index.names[row] ?? "", "aside"));
  let key = "";
  if (drawable) key = "The outlined dots are its samples.";
  if (!values.length) key = "The table is too large for this page to hold every profile.";
  const place = element("p", `Row ${(row + 1).toLocaleString("en")} of assignments.tsv. ${key}`, "aside");
  document.getElementById("found-text").replaceChildren(title, describe(row, overCluster), place);
  const pictures = drawable ? [drawGene(row, values, overCluster)] : [];
  document.getElementById("found-picture").replaceChildren(...pictures);
  for (const button of document.querySelectorAll("#matches button")) {
    button.setAttribute("aria-pressed", button.value === String(row));
  }
}

function listMatches(rows) {
  const matches = document.getElementById("matches");
  matches.replaceChildren();
  if (rows.length < 2) return;
  const shown = rows.length > MOST_MATCHES ? `; the first ${MOST_MATCHES}` : "";
  matches.append(element("p", `${rows.length.toLocaleString("en")} matches${shown}:`, "aside"));
  for (const row of rows.slice(0, MOST_MATCHES)) {
    const symbol = (index.names[row] ?? "").split(" ").find((word) => word !== index.ids[row]);
    const button = element("button", `${index.ids[row]} ${symbol ?? ""}`.trim());
    matches.append(Object.assign(button, { value: row, onclick: () => showGene(row) }));
  }
}

function onSearch() {
  const typed = search.value.trim();
  document.getElementById("found").hidden = !typed;
  const rows = typed ? find(typed) : [];
  listMatches(rows);
  if (rows.length) return showGene(rows[0]);
  document.getElementById("found-picture").replaceChildren();
  const text = `No gene matches “${typed}”. The IDs in this table look like ${example}.`;
  document.getElementById("found-text").replaceChildren(element("p", text));
}

function listGenes({ cluster, status }) {
  const wanted = (row) =>
    cluster ? isClustered(row) && clusters[row] === Number(cluster) : statusOf(row) === status;
  const rows = [...index.ids.keys()].filter(wanted);
  if (cluster) rows.sort((a, b) => percents[b] - percents[a]);
  const dialog = document.getElementById("gene-list");
  dialog.querySelector("h3").textContent = cluster
    ? `Cluster ${cluster}, surest genes first`
    : `Left out: ${status}`;
  const box = dialog.querySelector("textarea");
  box.value = rows.map((row) => index.ids[row]).join("\n");
  dialog.showModal();
  box.select();
  box.scrollTop = 0;
}

// Copied here, so that `chronomix enrich` has only the enrichment section to replace.
function nameTopTerms() {
  for (const terms of document.querySelectorAll(".terms [data-cluster]")) {
    const facts = document.querySelector(`#cluster-${terms.dataset.cluster} dl`);
    const link = element("a", terms.querySelector(".term").textContent);
    link.href = `#${terms.id}`;
    facts.append(element("dt", "Top term"), element("dd", ""));
    facts.lastChild.append(link);
  }
}

const example = index.ids.find((id, row) => id.trim() && isClustered(row)) ?? index.ids[0];
search.placeholder = `such as ${example}`;
search.addEventListener("input", onSearch);
document.querySelector(".find").hidden = false;
for (const button of document.querySelectorAll(".list")) {
  button.addEventListener("click", () => listGenes(button.dataset));
}
nameTopTerms();
