// Step 1: files reach the server, and each is marked as what it is.
import { ask, byId, counted, element, ofRun, page } from "./common.js";

const ROLES = {
  table: "Table of values",
  samples: "Sample sheet",
  gene_sets: "Gene sets",
  ontology: "Ontology",
  regulons: "Regulators and targets",
  tx2gene: "Transcripts to genes",
  gene_list: "Genes to cluster",
  unused: "Not used",
};

export function inBytes(count) {
  const power = Math.min(Math.max(Math.floor(Math.log10(count) / 3), 1), 3);
  return `${+(count / 1000 ** power).toPrecision(2)} ${" kMG"[power]}B`;
}

export function showFiles(changed) {
  const { roles = {} } = page.run?.settings ?? {};
  const rows = Object.entries(roles).map(([name, role]) => {
    const sizes = Object.entries(page.run.sizes).filter(([path]) => path === name || path.startsWith(`${name}/`));
    const size = inBytes(sizes.reduce((total, [, bytes]) => total + bytes, 0));
    const options = Object.entries(ROLES).map(([value, text]) => element("option", text, { value, selected: value === role }));
    const select = element("select", options, { ariaLabel: `What ${name} is` });
    select.onchange = () => {
      if ([roles[name], select.value].some((each) => ["table", "samples"].includes(each))) page.run.settings.sheet = null;
      roles[name] = select.value;
      changed();
    };
    const amount = name in page.run.sizes ? size : `${counted(sizes.length, "file")}, ${size}`;
    return element("tr", [element("th", name), element("td", amount, { className: "aside" }), element("td", select)]);
  });
  byId("file-table").tBodies[0].replaceChildren(...rows);
  byId("file-table").hidden = !rows.length;
  byId("drop").classList.toggle("has-files", rows.length > 0);
  byId("choose-files").textContent = rows.length ? "Add files" : "Choose files";
  byId("choose-folder").textContent = rows.length ? "Add a folder" : "Choose a folder";
}

// files: pairs of a path and its File.
export async function upload(files) {
  const wanted = files.filter(([path]) => !path.split("/").some((part) => part.startsWith(".")));
  const sizes = [...Object.values(page.run?.sizes ?? {}), ...wanted.map(([, file]) => file.size)];
  const total = sizes.reduce((sum, size) => sum + size, 0);
  if (!wanted.length) throw new Error("There is no file in that. Choose your table of values.");
  if (total > page.known.most_bytes) {
    throw new Error(`That makes ${inBytes(total)}, and a run's files may have ${inBytes(page.known.most_bytes)}. Leave out reads and alignments, or compress the tables.`);
  }
  page.run ??= await ask("/runs", "POST");
  const run = ofRun();
  try {
    for (const [index, [path, file]] of wanted.entries()) {
      byId("uploading").textContent = `Copying ${index + 1} of ${wanted.length}: ${path}`;
      await ask(`${run}/files?name=${encodeURIComponent(path)}`, "PUT", file);
    }
    byId("uploading").textContent = "Telling which file is which…";
    return await ask(`${run}/roles`, "POST");
  } finally {
    byId("uploading").textContent = "";
  }
}

async function filesIn(entry) {
  if (entry.isFile) return [[entry.fullPath.slice(1), await new Promise((got, failed) => entry.file(got, failed))]];
  const [reader, found] = [entry.createReader(), []];
  // A folder gives its entries a hundred at a time.
  for (let more; (more = await new Promise((got, failed) => reader.readEntries(got, failed))).length; ) {
    for (const each of more) found.push(...(await filesIn(each)));
  }
  return found;
}

export function takeFiles(add) {
  for (const [opener, input] of [["choose-files", byId("file-input")], ["choose-folder", byId("folder-input")]]) {
    byId(opener).onclick = () => input.click();
    input.onchange = () => {
      add([...input.files].map((file) => [file.webkitRelativePath || file.name, file]));
      input.value = "";
    };
  }
  document.ondragover = (event) => {
    event.preventDefault();
    byId("drop").classList.add("over");
  };
  document.ondragleave = () => byId("drop").classList.remove("over");
  document.ondrop = async (event) => {
    event.preventDefault();
    byId("drop").classList.remove("over");
    if (byId("files").hidden) return;
    const items = [...event.dataTransfer.items].filter((item) => item.kind === "file").map((item) => [item.webkitGetAsEntry(), item.getAsFile()]);
    add((await Promise.all(items.map(([entry, file]) => (entry ? filesIn(entry) : [[file.name, file]])))).flat());
  };
}
