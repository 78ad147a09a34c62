// The search box, and addresses such as #module-3 and #gene-TP53, which Back and Forward follow.
const MOST_MATCHES = 12;
const [search, found] = [byId("search"), byId("found")];
const example = index.ids.find((id, row) => id.trim() && isClustered(row)) ?? index.ids[0];
let [shown, opener, pasted] = [null, null, []];

// `view` takes a scale; null closes the panel.
function show(view) {
  shown = view;
  found.hidden = !view;
  if (!view) return;
  const { text, pictures = [], more = [] } = view(scaleOf(found));
  byId("found-text").replaceChildren(...text);
  byId("found-picture").replaceChildren(...pictures);
  byId("found-more").replaceChildren(...more);
  byId("found-key")?.toggleAttribute("hidden", !pictures.length);
}

const message = (text) => () => ({ text: [element("p", text)] });

function viewAt(hash) {
  if (hash === "#list" && pasted.length) return (scale) => pastedView(pasted, scale);
  const [group, kind, which] = hash.slice(1).match(/^(gene|row|module|cluster)-(.*)$/s) ?? [];
  if (!kind) return null;
  if (kind === "module" || kind === "cluster") {
    const exists = moduleRows.has(group) || asPrinted.has(group);
    return exists ? (scale) => groupView(group, scale) : message(`There is no ${kind} ${which}.`);
  }
  let name = which;
  try {
    name = decodeURIComponent(which);
  } catch {
    // A lone % is part of the name.
  }
  const row = kind === "row" ? Number(name) - 1 : lookUp([name])[0][0];
  return row in index.ids ? (scale) => geneView(row, scale) : message(`No ${index.noun} matches “${name}”.`);
}

function follow() {
  const view = viewAt(location.hash);
  if (view && !found.contains(document.activeElement) && document.activeElement !== document.body) opener = document.activeElement;
  byId("matches").replaceChildren();
  show(view);
  found.scrollTop = 0;
  if (view) found.focus({ preventScroll: true });
}

function close() {
  search.value = "";
  history.pushState(null, "", location.href.split("#")[0]);
  show(null);
  opener?.focus({ preventScroll: true });
}

function pick(row) {
  history.replaceState(null, "", addressOf(row));
  show((scale) => geneView(row, scale));
  for (const button of byId("matches").querySelectorAll("button")) button.setAttribute("aria-pressed", button.value === String(row));
}

function onSearch() {
  const typed = search.value.trim();
  const rows = typed ? find(typed) : [];
  const first = rows.length > MOST_MATCHES ? `; the first ${MOST_MATCHES}` : "";
  const buttons = rows.slice(0, MOST_MATCHES).map((row) => element("button", labelOf(row), { value: row, onclick: () => pick(row) }));
  byId("matches").replaceChildren(...(rows.length > 1 ? [aside(`${rows.length.toLocaleString("en")} matches${first}:`), ...buttons] : []));
  opener = search;
  found.scrollTop = 0;
  if (rows.length) return pick(rows[0]);
  history.replaceState(null, "", location.href.split("#")[0]);
  show(typed ? message(`No ${index.noun} matches “${typed}”. The IDs in this table look like ${example}.`) : null);
}

byId("paste").addEventListener("click", () => {
  byId("pasting").returnValue = "";
  byId("pasting").showModal();
});
byId("pasting").addEventListener("close", () => {
  if (!byId("pasting").returnValue) return;
  // An ID may hold spaces or commas, so a line is split only if it is none.
  const ids = new Set(foldedIds);
  const lines = byId("pasting").querySelector("textarea").value.split(/[\r\n\t]+/).map((each) => each.trim());
  pasted = [...new Set(lines.flatMap((each) => (ids.has(each.toLowerCase()) ? each : each.split(/[\s,;"']+/))))].filter(Boolean);
  history.pushState(null, "", "#list");
  follow();
});
byId("close").addEventListener("click", close);
search.addEventListener("input", onSearch);
search.addEventListener("keydown", (event) => event.key === "Enter" && shown && found.focus());
addEventListener("keydown", (event) => event.key === "Escape" && shown && !document.querySelector("dialog[open]") && close());
addEventListener("hashchange", follow);
addEventListener("popstate", () => location.hash || follow());
// Links to the panel's views must not move the page behind it.
addEventListener("click", (event) => {
  const address = event.target.closest?.("a")?.getAttribute("href") ?? "";
  if (!/^#(gene|row|module|cluster)-/.test(address) || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  if (location.hash !== address) history.pushState(null, "", address);
  follow();
});
onSwitch(found, () => show(shown));
search.placeholder = `Find a ${index.noun}, such as ${example}`;
for (const part of document.querySelectorAll(".scripted")) part.hidden = false;
if (contrasts.length) startContrasts();
follow();
