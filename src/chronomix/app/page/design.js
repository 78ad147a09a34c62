// Step 2: what was understood, the reader's questions, and the few options.
import { ask, button, byId, element, ofRun, page, save } from "./common.js";
import { designOf } from "./pictures.js";
import { placeSamples, showSamples } from "./samples.js";

const OWN_FIELDS = ["reference", "organism", "period"];
const inWords = (option, values) => [option.replaceAll("_", " "), values?.join(", ")].filter(Boolean).join(": ");
let latest = 0;

function setOption(option, values) {
  const { settings } = page.run;
  if (values === null) delete settings.options[option];
  else settings.options[option] = values;
  // Unless it was corrected by hand, the design is read afresh.
  if (!settings.sheet?.is_edited && !settings.sheet?.left_out.length) settings.sheet = null;
  return understand();
}

function answer({ option, values }) {
  if (values) return button(inWords(option, values), () => setOption(option, values));
  const input = element("input", [], { required: true, size: 12 });
  const onsubmit = (event) => {
    event.preventDefault();
    setOption(option, [input.value]);
  };
  return element("form", [element("label", [`${inWords(option)} `, input]), " ", element("button", "Use")], { onsubmit });
}

function message({ text, answers }, className) {
  const open = answers.filter(({ option, values }) => !OWN_FIELDS.includes(option) && (values || className === "error" || option !== "ignore"));
  const [choices, fields] = [open.filter((each) => each.values), open.filter((each) => !each.values)].map((some) => some.map(answer));
  const rest = fields.length > 1 ? [element("details", [element("summary", "Type an answer"), element("div", fields, { className: "buttons" })])] : fields;
  return element("div", [element("p", text), element("div", [...choices, ...rest], { className: "buttons" })], { className, role: className === "error" ? "alert" : null });
}

function showOptions(unit) {
  const { options, sheet } = page.run.settings;
  const fields = byId("options").elements;
  const conditions = sheet ? designOf(sheet).conditions.filter(Boolean) : [];
  const choices = (pairs) => [["", "None"], ...pairs].map(([value, text]) => element("option", text, { value }));
  fields.reference.replaceChildren(...choices(conditions.map((name) => [name, name])));
  fields.reference.disabled = conditions.length < 2;
  if (sheet && !conditions.includes(options.reference?.[0])) delete options.reference;
  fields.organism.replaceChildren(...choices(page.known.organisms.map(([name, latin]) => [name, `${name} (${latin})`])));
  for (const name of OWN_FIELDS) if (fields[name] !== document.activeElement || name !== "period") fields[name].value = options[name]?.[0] ?? "";
  byId("unit").textContent = unit ?? "the unit of your times";
  const given = Object.entries(options).filter(([option]) => !OWN_FIELDS.includes(option));
  byId("answers").replaceChildren(...given.map(([option, values]) => button(`Take back “${inWords(option, values)}”`, () => setOption(option, null))));
}

function hold(reason) {
  byId("analyse").disabled = Boolean(reason);
  byId("held").textContent = reason;
}

// Saves what was entered, and shows how the files are then read.
export async function understand() {
  const [turn, run] = [++latest, page.run];
  const isStale = () => turn !== latest || run !== page.run;
  hold("Reading…");
  if (!run.settings.sheet) byId("layout").hidden = true;
  if (!byId("summary").textContent) byId("summary").textContent = "Reading…";
  await save();
  if (isStale()) return;
  const found = await ask(ofRun("design"));
  if (isStale()) return;
  byId("summary").textContent = found.summary;
  const notes = found.notes.length ? [element("details", [element("summary", "How it was read"), ...found.notes.map((note) => message(note, "aside"))])] : [];
  byId("messages").replaceChildren(...(found.question ? [message(found.question, "error")] : []), ...found.warnings.map((each) => message(each, "warning")), ...notes);
  run.settings.sheet ??= found.sheet;
  if (run.settings.sheet && byId("layout").hidden) showSamples();
  byId("layout").hidden = !run.settings.sheet;
  showOptions(found.unit);
  const way = run.settings.sheet ? "Answer the question above, or correct the samples." : "The files can't be read as they are: see above.";
  hold(found.question ? way : "");
  if (!found.summary) return;
  const checked = await ask(ofRun("samples"));
  if (isStale()) return;
  placeSamples(checked.samples);
  const flagged = checked.samples.filter((sample) => sample.reason).map(({ sample, reason }) => `${sample} ${reason}`);
  const doubts = flagged.length ? [{ text: `${flagged.slice(0, 4).join("; ")}${flagged.length > 4 ? `; and ${flagged.length - 4} more` : ""}.`, answers: [] }] : [];
  byId("doubts").replaceChildren(...(found.question ? [] : [...doubts, ...checked.warnings]).map((each) => message(each, "warning")));
}

export function clearDesign() {
  for (const id of ["summary", "messages", "answers", "doubts"]) byId(id).replaceChildren();
  byId("layout").hidden = true;
}

export function takeOptions() {
  byId("options").oninput = ({ target: { name, value } }) => {
    if (value) page.run.settings.options[name] = [value];
    else delete page.run.settings.options[name];
    save();
  };
}
