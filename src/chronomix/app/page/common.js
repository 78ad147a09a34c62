// Names from the user's files only ever reach the page as text nodes.
export const byId = (id) => document.getElementById(id);

export function element(tag, children = [], properties = {}) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...[children].flat());
  return node;
}

export const button = (text, onclick) => element("button", text, { type: "button", onclick });
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export function say(id, text) {
  byId(id).textContent = text;
  byId(id).hidden = !text;
}

export async function ask(path, method = "GET", body = undefined) {
  const answer = await fetch(path, { method, body }).catch(() => {
    throw new Error("chronomix doesn't answer. Start it again, and open the address that it prints.");
  });
  if (answer.ok) return answer.json();
  const isOurs = answer.headers.get("content-type")?.includes("json");
  throw new Error(isOurs ? (await answer.json()).error : await answer.text());
}

// What is shown: the run, and what the server allows.
export const page = { run: null, known: null };
export const ofRun = (what = "") => `/runs/${page.run.number}${what && "/"}${what}`;

// Saves go one after the other, so that the last is the one that stays.
let saving = Promise.resolve();
export function save() {
  const [path, body] = [ofRun(), JSON.stringify(page.run.settings)];
  saving = saving.catch(() => {}).then(() => ask(path, "PUT", body));
  return saving;
}
