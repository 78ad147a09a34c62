// Any list of genes, to copy or to download.
function element(tag, content = [], properties = {}) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...[content].flat());
  return node;
}

const titleOf = (group) => group[0].toUpperCase() + group.slice(1).replace("-", " ");
const idsOf = (rows) => rows.map((row) => index.ids[row]);
const listBox = byId("gene-list").querySelector("textarea");

function showList(title, names) {
  byId("gene-list-title").textContent = title;
  byId("copy").textContent = "Copy";
  listBox.value = names.join("\n");
  byId("gene-list").showModal();
  listBox.select();
  listBox.scrollTop = 0;
}

function listButton(text, title, names) {
  return element("button", text, { type: "button", onclick: () => showList(title, names) });
}

byId("copy").addEventListener("click", () => {
  listBox.select();
  // The clipboard's own interface is closed to a page that was opened as a file in some browsers.
  byId("copy").textContent = document.execCommand("copy") ? "Copied" : "Press Ctrl-C";
});

function download(blob, title, kind) {
  const href = URL.createObjectURL(blob);
  element("a", [], { href, download: `${title.toLowerCase().replace(/\W+/g, "_")}.${kind}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10000);
}

byId("download").addEventListener("click", () => {
  download(new Blob([`${listBox.value}\n`], { type: "text/plain" }), byId("gene-list-title").textContent, "txt");
});

for (const button of document.querySelectorAll("[data-list]")) {
  const group = button.dataset.list;
  const title = group.startsWith("status-") ? `Left out: ${group.slice(7)}` : titleOf(group);
  button.title = "Copy or download the list";
  button.addEventListener("click", () => showList(title, idsOf(rowsOf(group))));
}
