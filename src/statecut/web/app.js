// The page's model, and its talk with the server.
const token = new URLSearchParams(location.search).get("token");

async function call(action, data, query = "") {
  try {
    const body = data instanceof Blob ? data : JSON.stringify(data);
    const response = await fetch(`/api/${action}${query}`, { method: "POST", headers: { "X-Statecut-Token": token }, body });
    const kind = response.headers.get("Content-Type");
    if (response.status === 403) return { error: { text: await response.text() } };
    return await (kind === "application/json" ? response.json() : response.blob());
  } catch {
    return { error: { text: "the server does not answer. Your text is still here: copy it before you close this page." } };
  }
}

const app = {
  file: null,
  attached: {},
  merged: [],
  tab: "",
  running: 0, // when the analysis under way began
  pending: false,
  waiting: 0,

  state() {
    const time = $("time").value.trim();
    const text = this.file.text === null ? null : $("text").value;
    const { attached, merged, tab } = this;
    return { ...this.file, text, attached, merged, tab, overrides: fields.overrides, variants: fields.variants, times: time ? [time] : [] };
  },

  get edited() {
    return this.file !== null && this.file.text !== null && $("text").value !== this.file.text;
  },

  notify(text) {
    $("notice").hidden = !text;
    $("notice").firstChild.textContent = text;
  },

  failed(answer) {
    this.notify(answer.error ? `error: ${answer.error.text}` : "");
    return Boolean(answer.error);
  },

  label() {
    const unsaved = this.edited || !this.file.saved || $("name").value !== this.file.name;
    $("saved").textContent = unsaved ? "Not saved" : "Saved";
    document.title = `${unsaved ? "* " : ""}${this.file.name} · Statecut`;
  },

  load(file, others = [], merged = []) {
    Object.assign(this, { file, merged, tab: "", attached: Object.fromEntries(others.map(({ name, key }) => [name, key])) });
    Object.assign(fields, { variants: [], list: [] });
    $("name").value = file.name;
    $("time").value = $("variants").dataset.names = "";
    for (const id of ["view", "tabs", "variants"]) $(id).replaceChildren();
    stepper.path = [];
    figures.memory.clear();
    editor.set(file.text);
    this.label();
    fields.keep({});
  },

  // One analysis at a time, and then one more for all that changed meanwhile. A long one that is outdated is stopped.
  async refresh() {
    this.pending = true;
    if (this.running) return;
    while (this.pending) {
      this.pending = false;
      this.running = performance.now();
      const state = this.state();
      const found = await this.watched(call("analysis", state));
      if (state.name === this.file.name && !(found.cancelled && this.pending)) this.show(found, state);
    }
    this.running = 0;
  },

  async watched(request) {
    this.waiting++;
    const timer = setInterval(async () => {
      $("cancel").hidden = $("progress").hidden = false;
      if (this.running && performance.now() - this.running > 1500) $("stale").hidden = !$("view").firstChild;
      if (this.pending && performance.now() - this.running > 4000) call("cancel", { views: ["analysis"] });
      const progress = await call("progress", {});
      if (!this.waiting) return;
      const [stage, done, total] = Array.isArray(progress) ? progress : [];
      $("status").textContent = stage ? `${stage}: ${done.toLocaleString("en")} of ${total.toLocaleString("en")}` : "Working…";
      if (stage) $("progress").value = done / total;
      else $("progress").removeAttribute("value");
    }, 500);
    const answer = await request;
    clearInterval(timer);
    if (!--this.waiting) $("cancel").hidden = $("progress").hidden = true;
    $("status").textContent = answer.cancelled ? "Cancelled" : "";
    return answer;
  },

  show(found, state) {
    $("again").hidden = !found.cancelled;
    $("stale").hidden = Boolean(found.tabs) || !$("view").firstChild;
    if (found.fields) fields.show(found.fields, found.variants);
    editor.show(state.name, found.error, found.warnings ?? []);
    if (!found.tabs) return;
    if (state.tab === this.tab) this.tab = found.tab;
    const choose = (tab) => () => {
      this.tab = tab;
      this.refresh();
    };
    if ($("tabs").dataset.names !== JSON.stringify(found.tabs) || !$("tabs").firstChild) {
      $("tabs").dataset.names = JSON.stringify(found.tabs);
      $("tabs").replaceChildren(...found.tabs.map((tab) => element("button", { role: "tab", title: tab, onclick: choose(tab) }, tab.replace(/: .*/, ""))));
    }
    for (const button of $("tabs").children) button.ariaSelected = button.title === found.tab;
    const scrolled = $("view").dataset.tab === found.tab ? $("view").scrollTop : 0;
    $("view").dataset.tab = found.tab;
    if (found.tab === "Stepper") return stepper.show();
    $("view").innerHTML = found.html; // the report's markup, in which the server has escaped all text
    figures.enhance($("view"), found.tab);
    $("view").scrollTop = scrolled;
    $("status").textContent = `Updated in ${Math.round(performance.now() - this.running)} ms`;
  },

  async list() {
    const found = await call("list", {});
    if (found.error) return this.failed(found);
    const group = (label, kind, pairs) => element("optgroup", { label }, ...pairs.map(([name, text]) => element("option", { value: `${kind}:${name}` }, text)));
    $("open").replaceChildren(
      element("option", { value: "" }, "Open…"),
      group("In this folder", "open", found.files.map((name) => [name, name])),
      group("Examples", "example", Object.entries(found.examples)),
    );
    return found;
  },

  mayLeave() {
    return !this.edited || confirm(`Discard the changes to ${this.file.name}?`);
  },

  async open(kind, name) {
    const found = await call(kind, { name });
    const [file, ...others] = [found].flat();
    if (!this.failed(found)) this.load(file, others);
  },

  // Files that the open model names join it. Otherwise the upload is a new model, led by a YAML file if there is one.
  async upload(chosen) {
    const files = [];
    for (const each of chosen) {
      files.push(await call("upload", each, `?name=${encodeURIComponent(each.name)}`));
      if (this.failed(files.at(-1))) return;
    }
    const names = (text, file) => (text ?? "").replace(/#.*/g, "").split(/[\s,:\[\]{}"']+/).includes(file.name) || (file.name.includes(" ") && (text ?? "").includes(file.name));
    if (!files.length) return;
    if (files.every((file) => file.name !== this.file?.name && names($("text").value, file))) {
      for (const { name, key } of files) this.attached[name] = key;
      return this.refresh();
    }
    const leading = files.filter((file) => !files.some((other) => other !== file && names(other.text, file)));
    const first = leading.find((file) => /\.ya?ml$/i.test(file.name)) ?? leading[0] ?? files[0];
    const merged = leading.filter((file) => file !== first).map((file) => file.name);
    if (this.mayLeave()) this.load(first, files.filter((file) => file !== first), merged);
  },

  async save() {
    const name = $("name").value.trim();
    const state = { ...this.state(), name, saved: name === this.file.name ? this.file.saved : null };
    const found = await call("save", state);
    if (this.failed(found)) return;
    Object.assign(this, { file: { ...found, text: state.text }, attached: {} });
    $("name").value = name;
    if (Object.keys(fields.overrides).length) this.notify("Saved, without the parameters marked *. 'Write into model' puts them in the text.");
    this.label();
    this.list();
    this.refresh();
  },

  async download(format) {
    const found = await this.watched(call("download", { ...this.state(), format }));
    if (this.failed(found) || found.cancelled) return;
    const name = this.file.name.replace(/\.[^.]*$/, "") + ({ Variants: "_variants", Simulation: "_simulation" }[this.tab] ?? "_report");
    const link = element("a", { href: URL.createObjectURL(found), download: `${name}.${format}` });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  },
};

let typing;
$("text").addEventListener("input", () => {
  app.label();
  clearTimeout(typing);
  typing = setTimeout(() => app.refresh(), 300);
});
$("open").onchange = () => {
  const [, kind, name] = $("open").value.match(/^(\w+):(.*)$/s) ?? [];
  $("open").value = "";
  if (kind && app.mayLeave()) app.open(kind, name);
};
$("upload").onclick = () => $("files").click();
$("files").onchange = () => app.upload([...$("files").files]).then(() => ($("files").value = ""));
$("name").oninput = () => app.label();
$("save").onclick = () => app.save();
$("time").onchange = $("again").onclick = () => app.refresh();
$("cancel").onclick = () => {
  app.pending = false;
  call("cancel", { views: ["analysis", "download"] });
};
$("report").onclick = () => app.download("html");
$("pdf").onclick = () => app.download("pdf");
$("word").onclick = () => app.download("docx");
$("workbook").onclick = () => app.download("xlsx");
$("notice").lastChild.onclick = () => app.notify("");
addEventListener("keydown", (event) => {
  if (event.key !== "s" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  app.save();
});
addEventListener("beforeunload", (event) => app.edited && event.preventDefault());
app.list().then(({ first }) => app.open(first ? "open" : "example", first || "flight_computer"));
