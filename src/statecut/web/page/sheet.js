// Shows how a spreadsheet is understood, and takes the user's corrections. They go into the model, never into the file.
const sheet = {
  SUFFIXES: /\.(csv|tsv|xlsx|xlsm|xls|ods)$/i,
  reference: null, // as the model will have it
  table: "",
  upload: null,
  found: null,
  classes: new Map(), // those chosen for unknown parts, by rule
  asked: 0,

  open(reference, table = "", upload = null) {
    Object.assign(this, { reference: structuredClone(reference), table, upload, classes: new Map() });
    $("sheet-title").textContent = `How ${reference.file} is read`;
    for (const id of ["sheet-options", "sheet-columns", "sheet-parts", "sheet-state"]) $(id).replaceChildren();
    $("sheet-columns").madeOf = "";
    $("sheet-add").disabled = $("sheet-new").disabled = true;
    $("sheet-dialog").showModal();
    return this.read();
  },

  async read() {
    const asked = ++this.asked;
    const attached = { ...app.attached, ...(this.upload ? { [this.upload.name]: this.upload.key } : {}) };
    const found = await call("sheet", { ...app.state(), attached, edit: { table: this.table, reference: this.reference } });
    if (asked !== this.asked) return;
    this.found = found.error ? { problem: { cause: found.error.cause ?? found.error.text }, kinds: {}, sheets: [], notes: [] } : found;
    this.showOptions();
    this.showColumns();
    this.showState();
  },

  showOptions() {
    const { kinds, sheets, table } = this.found;
    const setting = (key) => (value) => {
      this.reference[key] = value;
      if (key === "sheet") delete this.reference.columns;
      this.read();
    };
    const kind = (value) => {
      this.table = value;
      delete this.reference.columns;
      this.read();
    };
    const units = [["", "As the sheet says"], "FPMH", "FIT", "/h"];
    const fields = [
      { key: "kind", title: "Kind of table", value: table ?? this.table, choices: [["", "Not known"], ...Object.entries(kinds)], commit: kind },
      { key: "unit", title: "Unit of rates", value: this.reference.rate_unit ?? "", choices: units, commit: setting("rate_unit") },
    ];
    const choices = [["", "The one with the table"], ...sheets];
    if (sheets.length > 1) fields.push({ key: "sheet", title: "Sheet", value: this.reference.sheet ?? "", choices, commit: setting("sheet") });
    forms.show($("sheet-options"), fields);
  },

  showColumns() {
    const { columns = [], rows = [], roles = [], table } = this.found;
    const section = table === "parts" ? "prediction" : table;
    const titled = roles.map((role) => [role, role === "ignore" ? "Ignore it" : forms.hint(role, section).title]);
    const chooser = (column) => element("select", { ariaLabel: `Role of column ${column.letter}, ${column.header}`, disabled: !roles.length,
      onchange: (event) => this.assign(column, event.target.value) }, ...options([["", "Not used"], ...titled]));
    const line = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
    rebuild($("sheet-columns"), [columns.map((each) => each.header), rows, roles], () => [element("table", {},
      line("th", columns.map((column) => column.header)), line("td", columns.map(chooser)), ...rows.map((row) => line("td", row)))]);
    $("sheet-columns").querySelectorAll("select").forEach((select, at) => {
      select.value = columns[at].role;
      select.className = columns[at].role ? "" : "unused";
    });
  },

  // A column is named by its header, which outlasts a new column in the sheet, unless two have the same.
  assign(column, role) {
    const isUnique = column.header && this.found.columns.filter((each) => each.header === column.header).length === 1;
    const name = isUnique ? column.header : column.letter;
    const roles = {};
    for (const [key, named] of Object.entries(this.reference.columns ?? {})) {
      const kept = [named].flat().filter((each) => each !== name);
      if (kept.length) roles[key] = kept;
    }
    const key = role || "ignore";
    roles[key] = [...(["ignore", "factor"].includes(key) ? roles[key] ?? [] : []), name];
    this.reference.columns = Object.fromEntries(Object.entries(roles).map(([each, names]) => [each, names.length > 1 ? names : names[0]]));
    this.read();
  },

  showState() {
    const { problem, notes, count, unknown = [], classes = [], table } = this.found;
    const lacking = unknown.filter(({ rule }) => !this.classes.get(JSON.stringify(rule))).length;
    const advice = table ? "Correct the roles or the unit above." : "Choose the kind of table, and then the role of each column.";
    const first = problem
      ? element("p", { className: "wrong" }, `${problem.cell ? `${problem.cell}: ` : ""}${problem.cause}. ${advice}`)
      : element("p", {}, `${count} rows are read.`, unknown.length ? " These parts are not known. Choose a class for each:" : "");
    $("sheet-state").replaceChildren(...notes.map((text) => element("p", { className: "note" }, text)), first);
    forms.show($("sheet-parts"), unknown.map(({ rule, rows }) => ({
      key: JSON.stringify(rule),
      title: `Class of ${rows.slice(0, 3).join(", ")}${rows.length > 3 ? ` and ${rows.length - 3} more` : ""}`,
      unit: rule.prefix ? `It applies to every ${rule.prefix} that has no class or rate.` : "",
      value: this.classes.get(JSON.stringify(rule)) ?? "",
      choices: [["", "Choose…"], ["none", "Leave it out"], ...classes],
      commit: (name) => {
        this.classes.set(JSON.stringify(rule), name);
        this.showState();
      },
    })));
    $("sheet-new").disabled = Boolean(problem) || lacking > 0;
    $("sheet-add").disabled = $("sheet-new").disabled || !app.isOurs;
  },

  async accept(isNew) {
    const { table, unknown = [] } = this.found;
    const mapping = unknown.map(({ rule }) => ({ ...rule, class: this.classes.get(JSON.stringify(rule)) }));
    const key = this.upload?.key ?? app.attached[this.reference.file];
    const mode = table === "tree" ? "picture" : "tables";
    if (isNew && !(await documents.create("empty", mode, this.reference.file.replace(/\.[^.]*$/, "")))) return;
    $("sheet-dialog").close();
    if (key) app.attached[this.reference.file] = key;
    if (table !== "tree") grid.wanted = { kind: "grid", name: table };
    await app.edit({ action: "model.link", table, reference: this.reference, mapping });
    app.setMode(mode);
  },
};

$("sheet-add").onclick = () => sheet.accept(false);
$("sheet-new").onclick = () => sheet.accept(true);
