// What all parts of the page share.
const $ = (id) => document.getElementById(id);
const token = new URLSearchParams(location.search).get("token");

// Text is always added as text, never as markup.
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function svgElement(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function button(text, onclick, properties = {}) {
  return element("button", { type: "button", onclick, ...properties }, text);
}

// Each choice is a value, or a value with its title.
function options(choices) {
  return choices.map((choice) => {
    const [value, title] = Array.isArray(choice) ? choice : [choice, choice];
    return element("option", { value }, title);
  });
}

// Makes the children again only if what they stand for has changed, so that the focus stays.
function rebuild(parent, identity, make) {
  const text = JSON.stringify(identity);
  if (parent.madeOf === text) return;
  parent.madeOf = text;
  parent.replaceChildren(...make());
}

function startsWith(path, opening) {
  return Boolean(path && opening) && opening.every((step, at) => step === path[at]);
}

function isTyping(event) {
  return event.target.matches?.("input, textarea, select");
}

let callsUnderWay = 0;

async function call(action, data, query = "") {
  document.body.ariaBusy = Boolean(++callsUnderWay);
  try {
    const body = data instanceof Blob ? data : JSON.stringify(data);
    const response = await fetch(`/api/${action}${query}`, { method: "POST", headers: { "X-Statecut-Token": token }, body });
    const kind = response.headers.get("Content-Type");
    if (response.status === 403) return { error: { text: await response.text() } };
    return await (kind === "application/json" ? response.json() : response.blob());
  } catch {
    return { error: { text: "the server does not answer. Start it again, and it will have your unsaved work up to now." } };
  } finally {
    document.body.ariaBusy = Boolean(--callsUnderWay);
  }
}

// One run at a time, and then one more for all that was asked meanwhile.
function coalesced(work) {
  let running = null;
  let isWanted = false;
  const drain = async () => {
    try {
      while (isWanted) {
        isWanted = false;
        await work();
      }
    } finally {
      running = null;
    }
  };
  return () => {
    isWanted = true;
    return (running ??= drain());
  };
}
