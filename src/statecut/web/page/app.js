// The page's model, its modes, and the round from an edit to its results.
const app = {
  TYPING_PAUSE: 150, // milliseconds
  SETTINGS: {
    "": ["name", "description", "mission_time", "language"],
    document: ["number", "revision", "author", "checked_by", "approved_by", "date", "paper"],
    safety: ["standard", "flight_time", "mode", "sil", "period"],
    prediction: ["method", "environment"],
  },
  file: null,
  attached: {},
  merged: [],
  mode: "results",
  tab: "",
  error: null,
  verdict: {},
  offers: {},
  variants: [],
  settings: null,
  isOurs: true, // whether the file is a model that can be edited without its text
  editing: Promise.resolve(), // settles when all edits that were asked for are in the text and on the page
  version: 0, // counts what makes results out of date
  laidOut: -1, // the version of the picture or the grid
  analysed: -1,
  running: 0, // when the analysis under way began
  waiting: 0,

  state() {
    const time = $("time").value.trim();
    const text = this.file.text === null ? null : editor.text;
    const { attached, merged, tab } = this;
    return { ...this.file, text, attached, merged, tab, overrides: fields.overrides, variants: fields.variants, times: time ? [time] : [] };
  },

  // The picture or the grid that is shown.
  get wanted() {
    return { picture: picture.wanted, tables: grid.wanted }[this.mode];
  },

  notify(text) {
    $("notice").hidden = !text;
    $("notice").firstChild.textContent = text;
  },

  failed(answer, clears = true) {
    if (answer.error || clears) this.notify(answer.error ? `error: ${answer.error.text}` : "");
    return Boolean(answer.error);
  },

  // Unsaved work comes as `text`, which is one step after the file.
  load(file, attached = {}, merged = [], text = null, table = undefined) {
    const offers = { names: {}, results: {}, limits: [], uncertain: [] };
    Object.assign(this, { file, merged, attached, tab: "", error: null, verdict: {}, offers, variants: [] });
    this.isOurs = file.text !== null && /\.(ya?ml|json)$/i.test(file.name);
    Object.assign(fields, { variants: [], list: [] });
    $("name").value = file.name;
    $("time").value = $("variants").dataset.names = "";
    for (const id of ["view", "tabs", "variants", "verdict"]) $(id).replaceChildren();
    $("tabs").madeOf = "";
    stepper.path = [];
    figures.memory.clear();
    for (const part of [picture, grid, studies]) part.reset();
    grid.wanted.name = table;
    documents.hasDraft = false;
    editor.set(file.text);
    if (text !== null) editor.change(text);
    documents.label();
    fields.keep({});
    this.setMode(this.mode);
  },

  setMode(wanted) {
    const mode = this.isOurs || !["picture", "tables"].includes(wanted) ? wanted : "results";
    document.body.dataset.mode = this.mode = mode;
    documents.remember({ mode });
    for (const each of $("modes").querySelectorAll("[data-mode]")) {
      each.ariaPressed = each.dataset.mode === mode;
      each.disabled = !this.isOurs && ["picture", "tables"].includes(each.dataset.mode);
    }
    $("settings").disabled = !this.isOurs;
    for (const each of document.querySelectorAll("[data-modes]")) each.hidden = !each.dataset.modes.includes(mode);
    if (mode === "text") {
      editor.ace.resize();
      completion.showHelp();
    }
    if (mode === "studies") studies.show();
    this.refresh();
  },

  textChanged() {
    clearTimeout(this.typing);
    this.version++;
    this.typing = setTimeout(() => this.refresh(), editor.ace.isFocused() ? this.TYPING_PAUSE : 0);
    queueMicrotask(() => {
      editor.showHistory();
      documents.label();
      documents.remember(documents.isEdited ? { kind: this.file.saved ? "open" : null, name: this.file.name } : {});
      documents.keep();
    });
  },

  // Edits take turns. A request may be a function, which then sees the picture as the edits before it have left it.
  edit(request, after = (name) => (selected.wish = name)) {
    const turn = async () => {
      if (this.laidOut !== this.version) await this.layOut();
      const edit = typeof request === "function" ? request() : request;
      if (!edit) return;
      const state = this.state();
      const found = await call("edit", { ...state, edit });
      if (found.error) this.notify(`Not changed: ${found.error.cause ?? found.error.text}. ${found.error.remedy ?? ""}`);
      else if (state.text !== editor.text) this.notify("Not changed, since the text changed meanwhile.");
      else this.apply(found, after);
      clearTimeout(this.typing);
      await this.refresh();
    };
    return (this.editing = this.editing.then(turn, turn));
  },

  apply(found, after) {
    this.notify(found.notes.join("\n"));
    if (found.select !== null) after(found.select);
    if (found.select !== null && selected.spot?.id === picture.graph?.top && picture.graph?.kind === "event_tree" && !/^(barrier|sequence) /.test(found.select)) {
      picture.wanted = { kind: "event_tree", name: found.select };
    }
    editor.change(found.text);
  },

  inHistory(step) {
    forms.flush();
    const turn = () => editor.ace[step]();
    this.editing = this.editing.then(turn, turn);
  },

  // The shape comes at once, and the numbers when they are ready.
  refresh() {
    if (!this.file) return null;
    this.version++;
    this.analyse();
    return this.layOut();
  },

  layOut: coalesced(async () => {
    const { version } = app;
    const layout = app.wanted ?? ($("settings-dialog").open ? { kind: "tree" } : null);
    const found = layout && (await call("layout", { ...app.state(), layout }));
    if (version !== app.version) return;
    if (found?.error) picture.showNothing("The text has an error, so it cannot be drawn. Undo the last change, or mend it under Text.");
    else if (found && app.analysed !== version) await app.showLayout(found, false);
    else if (found && app.error) await app.showLayout(found, true);
    app.laidOut = version;
  }),

  async showLayout(found, isFinal) {
    this.settings = found.settings;
    if (this.mode === "picture") picture.show(found, isFinal);
    if (this.mode === "tables") await grid.show(found, isFinal);
    this.showSettings();
  },

  showSettings() {
    if (!$("settings-dialog").open || !this.settings) return;
    const field = (section) => (key) => forms.ofEntry(section ? [section] : [], this.settings[section], key, section);
    const hasParts = Object.keys(this.settings.prediction).length || grid.data?.name === "parts";
    const sections = Object.entries(this.SETTINGS).filter(([section]) => section !== "prediction" || hasParts);
    forms.show($("settings-fields"), sections.flatMap(([section, keys]) => keys.map(field(section))));
  },

  // A long analysis that is outdated is stopped.
  analyse: coalesced(async () => {
    const { version } = app;
    const state = app.state();
    const layout = app.mode === "studies" ? { layout: {} } : app.wanted && { layout: app.wanted };
    app.running = performance.now();
    app.runningVersion = version;
    const found = await app.watched(call("analysis", { ...state, ...layout }));
    const isCurrent = version === app.version;
    if (state.name === app.file.name && (isCurrent || (!layout && !found.cancelled && !app.wanted))) await app.show(found, state);
    if (isCurrent && !found.cancelled) app.analysed = version;
    app.running = 0;
  }),

  async watched(request) {
    this.waiting++;
    const timer = setInterval(async () => {
      const age = this.running && performance.now() - this.running;
      $("cancel").hidden = $("progress").hidden = false;
      if (age) $("verdict").classList.add("outdated");
      if (age > 1500) $("stale").hidden = !$("view").firstChild;
      if (age > 4000 && this.runningVersion !== this.version) call("cancel", { views: ["analysis"] });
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

  async show(found, state) {
    $("again").hidden = !found.cancelled;
    $("stale").hidden = Boolean(found.verdict) || !$("view").firstChild;
    this.error = found.error ?? null;
    this.offers = found.offers ?? this.offers;
    this.variants = found.variants ?? this.variants;
    if (found.fields) fields.show(found.fields, found.variants);
    editor.show(state.name, found.error, found.remarks ?? []);
    this.showVerdict(found.verdict, state);
    if (found.layout) await this.showLayout(found.layout, true);
    else if (this.mode === "picture") picture.dropNumbers();
    else if (this.mode === "tables") grid.dropNumbers();
    if (this.mode === "studies") studies.show();
    this.showSettings();
    if (found.tabs) this.showTab(found, state);
    if (found.verdict) $("status").textContent = `Updated in ${Math.round(performance.now() - this.running)} ms`;
  },

  showVerdict(verdict, { overrides, variants, times }) {
    this.verdict = verdict ?? { unit: this.verdict.unit };
    const changes = [...variants, ...Object.entries(overrides).map((pair) => pair.join(" = ")), ...times.map((time) => `time ${time}`)];
    const text = verdict ? (changes.length ? `With ${changes.join(", ")}: ` : "") + verdict.text : "No result yet.";
    Object.assign($("verdict"), { textContent: text, title: text, className: verdict?.tone ?? "" });
  },

  showTab(found, state) {
    if (state.tab === this.tab) this.tab = found.tab;
    const choose = (tab) => () => {
      this.tab = tab;
      this.refresh();
    };
    rebuild($("tabs"), found.tabs, () => found.tabs.map((tab) => button(tab.replace(/: .*/, ""), choose(tab), { role: "tab", title: tab })));
    for (const each of $("tabs").children) each.ariaSelected = each.title === found.tab;
    const scrolled = $("view").dataset.tab === found.tab ? $("view").scrollTop : 0;
    $("view").dataset.tab = found.tab;
    if (found.tab === "Stepper") return stepper.show();
    $("view").innerHTML = found.html; // the report's markup, in which the server has escaped all text
    figures.enhance($("view"), found.tab);
    return ($("view").scrollTop = scrolled);
  },
};

for (const each of $("modes").querySelectorAll("[data-mode]")) each.onclick = () => app.setMode(each.dataset.mode);
$("undo").onclick = () => app.inHistory("undo");
$("redo").onclick = () => app.inHistory("redo");
$("settings").onclick = () => {
  $("settings-dialog").showModal();
  app.refresh();
};
$("time").onchange = $("again").onclick = () => app.refresh();
$("cancel").onclick = () => call("cancel", { views: ["analysis", "download", "study"] });
$("notice").lastChild.onclick = () => app.notify("");
addEventListener("keydown", (event) => {
  if (!event.ctrlKey && !event.metaKey) return;
  const key = event.key.toLowerCase();
  const hasOwnHistory = isTyping(event) && event.target.value !== event.target.parentNode.shown;
  if (key === "s") documents.save();
  else if ((key === "z" || key === "y") && !hasOwnHistory) app.inHistory(key === "y" || event.shiftKey ? "redo" : "undo");
  else return;
  event.preventDefault();
});
documents.start();
