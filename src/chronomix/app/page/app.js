// Which screen is shown: the start with the earlier runs, or one run as far as it has come.
import { ask, byId, element, ofRun, page, save, say } from "./common.js";
import { clearDesign, takeOptions, understand } from "./design.js";
import { inBytes, showFiles, takeFiles, upload } from "./files.js";
import { takeEdits } from "./samples.js";

const SECTIONS = ["files", "design", "start", "running", "result", "lines", "repeat", "runs"];
const STATES = { draft: "Not run", waiting: "Waiting for its turn", running: "Running", done: "Done", failed: "Stopped" };
const POLL_MILLISECONDS = 500;
let poll;

function showOnly(title, ...ids) {
  for (const id of SECTIONS) byId(id).hidden = !ids.includes(id);
  document.title = `${title} · chronomix`;
  if (byId("title").textContent === title) return;
  byId("title").textContent = title;
  byId("title").focus();
}

function showStart() {
  page.run = null;
  const rows = page.known.runs.map(({ number, tables, created, status }) => {
    const names = tables.slice(0, 2).join(", ") + (tables.length > 2 ? ` and ${tables.length - 2} more` : "");
    const link = element("a", `Run ${number}`, { href: `#run-${number}` });
    return element("tr", [element("th", link), ...[names, created, STATES[status]].map((text) => element("td", text))]);
  });
  byId("runs").querySelector("tbody").replaceChildren(...rows);
  byId("runs-folder").textContent = page.known.folder;
  showFiles();
  showOnly("From your files to a report", "files", ...(rows.length ? ["runs"] : []));
}

async function showRun(run) {
  clearTimeout(poll);
  page.run = run;
  if (location.hash !== `#run-${run.number}`) history.pushState(null, "", `#run-${run.number}`);
  byId("lines").replaceChildren(...run.lines.map((line) => element("p", line, { className: line.startsWith("Warning") ? "warning" : "" })));
  if (run.status === "done") {
    for (const [id, file] of [["report", "report.html"], ["zip", "results.zip"], ["sheet", "samples.tsv"]]) byId(id).href = ofRun(file);
    for (const id of ["command", "python"]) byId(id).textContent = run[id];
    byId("sheet").hidden = !run.settings.sheet;
    byId("run-folder").textContent = run.folder;
    showOnly(`Run ${run.number} is done`, "result", "lines", "repeat");
  } else if (["waiting", "running"].includes(run.status)) {
    byId("stage").textContent = run.stage || STATES[run.status];
    showOnly(`Run ${run.number} is under way`, "running", "lines");
    poll = setTimeout(async () => {
      const next = await ask(`/runs/${run.number}`);
      if (page.run === run) showRun(next);
    }, POLL_MILLISECONDS);
  } else {
    const hasFiles = Object.keys(run.settings.roles).length > 0;
    showFiles(understand);
    clearDesign();
    say("failure", run.error);
    showOnly(`Run ${run.number}`, "files", ...(hasFiles ? ["design"] : []), "start");
    byId("analyse").disabled = true;
    say("trouble", run.error && "The run stopped. The cause is at the foot of the page, and all that you entered is kept.");
    if (hasFiles) await understand();
  }
}

async function route() {
  clearTimeout(poll);
  say("trouble", "");
  page.known = await ask("/runs");
  byId("limit").textContent = inBytes(page.known.most_bytes);
  const run = page.known.runs.find(({ number }) => location.hash === `#run-${number}`);
  return run ? showRun(await ask(`/runs/${run.number}`)) : showStart();
}

async function act(what) {
  say("trouble", "");
  return showRun(await ask(ofRun(what), "POST"));
}

// Whatever fails, the page says why.
window.onunhandledrejection = (event) => {
  event.preventDefault();
  say("trouble", event.reason.message);
  byId("trouble").scrollIntoView();
};
window.onhashchange = route;
takeFiles(async (files) => {
  // Files may come before the first screen has.
  await started;
  say("trouble", "");
  showRun(await upload(files));
});
takeEdits(understand);
takeOptions();
byId("demo").onclick = async () => {
  page.run ??= await ask("/runs", "POST");
  return act("demo");
};
byId("options").onsubmit = async (event) => {
  event.preventDefault();
  byId("analyse").disabled = true;
  await save().then(() => act("analyse")).finally(() => (byId("analyse").disabled = false));
};
byId("cancel").onclick = () => act("cancel");
byId("again").onclick = () => act("copy");
byId("discard").onclick = async () => {
  if (!confirm("Discard this run, with its copy of your files?")) return;
  await ask(ofRun(), "DELETE");
  location.hash = "";
};
// The cookie has the token now, so it need not stay in the browser's history.
history.replaceState(null, "", `/${location.hash}`);
const started = route();
