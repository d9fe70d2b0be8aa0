// Starts, opens, keeps, saves and downloads.
const documents = {
  TEMPLATES: [
    ["fault_tree", "picture", "Fault tree", "Gates and basic events under a top event."],
    ["block_diagram", "picture", "Block diagram", "Blocks in series, in parallel or k of n."],
    ["event_tree", "picture", "Event tree", "An initiating event, its barriers and what follows."],
    ["state_model", "tables", "State model", "Variables and rules, for repair and shared resources."],
    ["fmea", "tables", "FMEA", "Failure modes with their ranks. Paste them from a spreadsheet."],
    ["parts_list", "tables", "Parts list", "A failure rate predicted from parts."],
    ["safety_function", "picture", "Safety function", "Sensors, logic and valve under IEC 61511, with illustrative numbers."],
  ],
  FIRST_TABLES: { fmea: "fmea", parts_list: "parts", state_model: "events" },
  drafts: [],
  hasDraft: false,

  get isEdited() {
    return app.file !== null && app.file.text !== null && editor.text !== app.file.text;
  },

  label() {
    const unsaved = this.isEdited || !app.file.saved || $("name").value !== app.file.name;
    $("saved").textContent = unsaved ? "Not saved" : "Saved";
    document.title = `${unsaved ? "* " : ""}${app.file.name} · Statecut`;
  },

  async list() {
    const found = await call("list", {});
    if (app.failed(found, false)) return {};
    const group = (label, kind, pairs) => element("optgroup", { label }, ...options(pairs.map(([name, text]) => [`${kind}:${name}`, text])));
    const twice = (names) => names.map((name) => [name, name]);
    this.drafts = found.drafts;
    $("open").replaceChildren(
      ...options([["", "Open…"]]),
      ...(found.drafts.length ? [group("Unsaved work", "restore", twice(found.drafts))] : []),
      group("In this folder", "open", twice(found.files)),
      group("Examples", "example", Object.entries(found.examples)),
    );
    return found;
  },

  // After a reload, the same file. After a restart, the unsaved work on the first file, or else the newest.
  async start() {
    const { first, drafts = [] } = await this.list();
    const { kind, name, mode } = JSON.parse(sessionStorage.getItem("statecut") ?? "{}");
    const draft = [name ?? (first || drafts[0])].find((each) => drafts.includes(each));
    app.mode = mode ?? (draft ? "picture" : "results");
    const isOpen = (draft && (await this.restore(draft))) || (kind && (await this.open(kind, name)));
    if (!isOpen) await this.open(first ? "open" : "example", first || "flight_computer");
    const others = drafts.filter((each) => each !== app.file?.name);
    if (others.length && !name && !draft) app.notify(`There is unsaved work on ${others.join(", ")}. It is in the list under Open.`);
  },

  remember(changes) {
    sessionStorage.setItem("statecut", JSON.stringify({ ...JSON.parse(sessionStorage.getItem("statecut") ?? "{}"), ...changes }));
  },

  keep: coalesced(async () => {
    const isWorthKeeping = documents.isEdited;
    if (!isWorthKeeping && !documents.hasDraft) return;
    documents.hasDraft = isWorthKeeping;
    documents.isKeeping = true;
    const answer = await call(isWorthKeeping ? "keep" : "discard", app.state());
    documents.isKeeping = app.failed(answer, false);
  }),

  async mayLeave() {
    await app.editing;
    if (this.isEdited && !confirm(`Discard the changes to ${app.file.name}?`)) return false;
    await this.discard();
    return true;
  },

  async discard(file = app.file) {
    await this.keep();
    if (this.hasDraft) await call("discard", file);
    this.hasDraft = false;
    await this.list();
  },

  async open(kind, name) {
    const draft = kind === "example" ? `${name}.yaml` : name;
    if (kind === "restore" || this.drafts.includes(draft)) return this.restore(draft);
    const found = await call(kind, { name });
    if (app.failed(found)) return false;
    const [file, ...others] = [found].flat();
    this.remember({ kind, name });
    app.load(file, Object.fromEntries(others.map((each) => [each.name, each.key])));
    return true;
  },

  async restore(name) {
    const found = await call("restore", { name });
    if (app.failed(found)) return false;
    app.load(found.file, found.attached, found.merged, found.text);
    app.notify(`Your unsaved work on ${name} is back. Undo gives the file as it was.`);
    return true;
  },

  async create(template, mode, title = "untitled") {
    if (!(await this.mayLeave())) return false;
    const file = await call("new", { name: template, edit: { title } });
    if (app.failed(file)) return false;
    $("new-dialog").close();
    app.mode = mode;
    this.remember({ kind: "new", name: template });
    app.load(file, {}, [], null, this.FIRST_TABLES[template]);
    if (mode === "picture") $("canvas").focus();
    return true;
  },

  async goTo({ file, line }) {
    if (file === app.file.name) return editor.goTo(line);
    if (!(await this.mayLeave())) return null;
    const { attached, file: left } = app;
    const isExample = Object.hasOwn(attached, file);
    const found = isExample ? await call("held", { name: file, key: attached[file] }) : await call("open", { name: file });
    if (app.failed(found)) return null;
    app.load(found, attached);
    app.notify(`This is ${file}, which ${left.name} includes.`);
    return editor.goTo(line);
  },

  // Files that the open model names join it. A lone spreadsheet is shown first. Otherwise the upload is a new model.
  async upload(chosen) {
    const files = [];
    for (const each of chosen) {
      files.push(await call("upload", each, `?name=${encodeURIComponent(each.name)}`));
      if (app.failed(files.at(-1))) return null;
    }
    const names = (text, file) => {
      const words = (text ?? "").replace(/#.*/g, "").split(/[\s,:[\]{}"']+/);
      return words.includes(file.name) || (file.name.includes(" ") && (text ?? "").includes(file.name));
    };
    if (!files.length) return null;
    if (files.every((file) => file.name !== app.file?.name && names(editor.text, file))) {
      for (const { name, key } of files) app.attached[name] = key;
      this.keep();
      return app.refresh();
    }
    if (files.length === 1 && sheet.SUFFIXES.test(files[0].name)) return sheet.open({ file: files[0].name }, "", files[0]);
    const leading = files.filter((file) => !files.some((other) => other !== file && names(other.text, file)));
    const first = leading.find((file) => /\.ya?ml$/i.test(file.name)) ?? leading[0] ?? files[0];
    const merged = leading.filter((file) => file !== first).map((file) => file.name);
    const attached = Object.fromEntries(files.filter((file) => file !== first).map((file) => [file.name, file.key]));
    return (await this.mayLeave()) && app.load(first, attached, merged);
  },

  async save() {
    forms.flush();
    await app.editing;
    const name = $("name").value.trim();
    const old = app.file;
    const state = { ...app.state(), name, saved: name === old.name ? old.saved : null };
    const found = await call("save", state);
    if (app.failed(found)) return;
    await this.discard(old);
    Object.assign(app, { file: { ...found, text: state.text }, attached: {} });
    $("name").value = name;
    this.remember({ kind: "open", name });
    if (Object.keys(fields.overrides).length) app.notify("Saved, without the parameters marked *. 'Write into model' puts them in the text.");
    this.label();
    this.keep();
    app.refresh();
  },

  // Among the studies, the report of the one that is shown.
  async download(format) {
    await app.editing;
    const study = app.mode === "studies" && studies.ran;
    const tab = ["text", "results"].includes(app.mode) ? app.tab : "";
    const found = await app.watched(study ? call("study", { ...study, format }) : call("download", { ...app.state(), tab, format }));
    if (app.failed(found) || found.cancelled) return;
    const kind = study ? study.study.kind : { Variants: "variants", Simulation: "simulation" }[tab] ?? "report";
    const link = element("a", { href: URL.createObjectURL(found), download: `${app.file.name.replace(/\.[^.]*$/, "")}_${kind}.${format}` });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  },
};

$("templates").append(...documents.TEMPLATES.map(([template, mode, title, text]) => {
  const made = button(element("b", {}, title), () => documents.create(template, mode), { ariaLabel: title });
  made.append(element("span", {}, text));
  return made;
}));
$("new").onclick = () => $("new-dialog").showModal();
$("open").onchange = async () => {
  const [, kind, name] = $("open").value.match(/^(\w+):(.*)$/s) ?? [];
  $("open").value = "";
  if (kind && (await documents.mayLeave())) documents.open(kind, name);
};
$("upload").onclick = () => $("files").click();
$("files").onchange = () => documents.upload([...$("files").files]).then(() => ($("files").value = ""));
addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  documents.upload([...event.dataTransfer.files]);
}, true);
$("name").oninput = () => documents.label();
$("save").onclick = () => documents.save();
for (const [id, format] of Object.entries({ report: "html", pdf: "pdf", word: "docx", workbook: "xlsx" })) {
  $(id).onclick = () => documents.download(format);
}
addEventListener("beforeunload", (event) => documents.isKeeping && event.preventDefault());
