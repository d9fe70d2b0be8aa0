// A table of the model in Tabulator. The grid never holds an edit of its own: each goes to the text, and comes back.
const grid = {
  NAME: "#name",
  wanted: { kind: "grid" },
  data: null,
  table: null,
  built: null, // settles when the table can be used
  shape: "",
  added: new Map(), // the further columns that were asked for, by table
  wish: null, // the row that an edit has made

  reset() {
    Object.assign(this, { wanted: { kind: "grid" }, data: null, shape: "", added: new Map() });
    $("grid-filter").value = "";
  },

  get section() {
    return this.data.name === "parts" ? "prediction" : this.data.name;
  },

  get keys() {
    return [...new Set([...this.data.columns, ...(this.added.get(this.data.name) ?? [])])];
  },

  hint(key) {
    return key === this.NAME ? { title: "Name", help: "Its uses are renamed with it.", unit: "", choices: [] } : forms.hint(key, this.section);
  },

  async show(data, hasNumbers) {
    const isSame = this.data?.name === data.name && this.data.rows.length === data.rows.length;
    if (!hasNumbers && isSame) data.computed = this.data.computed;
    this.data = data;
    this.wanted = { kind: "grid", name: data.name };
    $("grid-holder").classList.toggle("outdated", !hasNumbers);
    this.showBars();
    const shape = JSON.stringify([data.name, this.keys, data.choices]);
    if (shape !== this.shape) this.build(shape);
    const { table } = this;
    await this.built;
    if (table === this.table && data === this.data) await this.fill();
  },

  showBars() {
    const { tables, name, linked, others } = this.data;
    const choose = (wanted) => () => {
      this.wanted = { kind: "grid", name: wanted };
      $("grid-filter").value = "";
      app.refresh();
    };
    rebuild($("table-names"), "tables", () => tables.map((each) => button(each.title, choose(each.name))));
    tables.forEach((each, at) => {
      $("table-names").children[at].ariaPressed = each.name === name;
      $("table-names").children[at].className = each.is_filled ? "filled" : "";
    });
    const titled = (keys) => keys.map((key) => [key, this.hint(key).title]);
    const further = others.filter((key) => !this.keys.includes(key));
    rebuild($("add-column"), further, () => options([["", "Add a column…"], ...titled(further)]));
    const orders = titled(this.keys).flatMap(([key, title]) => [[`asc ${key}`, `${title}, rising`], [`desc ${key}`, `${title}, falling`]]);
    rebuild($("sort"), [name, orders], () => options([["", "In the model's order"], ...orders]));
    $("add-row").disabled = linked.length > 0;
    $("grid-source").hidden = !linked.length;
    rebuild($("grid-source"), [name, linked], () => linked.flatMap((reference) => {
      const file = reference.file ?? reference;
      const take = () => app.edit({ action: "grid.take", table: name });
      return [
        element("span", {}, `These rows are read from ${file}.`),
        button("How it is read", () => sheet.open(reference.file ? reference : { file }, name)),
        ...(this.data.is_sheet ? [button("Take the rows into the model, to edit them", take)] : []),
      ];
    }));
  },

  computedTitles() {
    return { fmea: ["RPN", "Risk", "Verdict"], requirements: ["Value", "Verdict"], parts: ["Taken as", "Total (FPMH)"] }[this.data.name] ?? [];
  },

  build(shape) {
    const hadFocus = $("grid").contains(document.activeElement);
    this.shape = shape;
    this.table?.destroy();
    const computed = this.computedTitles().map((title) => ({ ...this.column(`=${title}`, title), cssClass: "computed", widthGrow: 0, minWidth: { RPN: 66, "Taken as": 160 }[title] ?? 100 }));
    this.table = new Tabulator("#grid", {
      height: "100%",
      layout: "fitColumns",
      index: "at",
      nestedFieldSeparator: false,
      placeholder: "No rows yet. Add one, or paste rows from a spreadsheet, with their header.",
      selectableRange: 1,
      selectableRangeRows: true,
      rowHeader: { field: "number", width: 46, hozAlign: "right", headerSort: false, resizable: false },
      editTriggerEvent: "dblclick",
      headerSortClickElement: "icon",
      keybindings: { navNext: false, navPrev: false }, // Tab leaves the grid
      columns: [...this.keys.map((key) => this.editableColumn(key)), ...computed],
    });
    this.built = new Promise((resolve) => this.table.on("tableBuilt", resolve)).then(() => {
      const holder = $("grid").querySelector(".tabulator-tableholder");
      holder.ariaLabel = "Cells";
      if (hadFocus) holder.focus();
    });
    this.table.on("cellEdited", (cell) => this.write([[cell, cell.getValue() ?? ""]]));
    this.table.on("rangeChanged", () => this.showHelp());
    this.table.on("rangeAdded", () => setTimeout(() => this.showHelp()));
  },

  // Titles and cells are made as elements, since Tabulator takes strings for markup.
  column(key, title) {
    const texts = this.data.rows.map((row) => row.values[key] ?? "");
    const longest = (words) => Math.max(0, ...words.map((word) => word.length));
    const number = (text) => parseFloat(String(text).replace(",", "."));
    return {
      field: `:${key}`,
      minWidth: Math.max(46 + 8.5 * longest(title.split(" ")), Math.min(170, 14 + 7.5 * longest(texts))),
      variableHeight: true,
      titleFormatter: () => element("span", {}, title),
      formatter: (cell) => {
        const text = cell.getValue() ?? "";
        cell.getElement().classList.toggle("wrong", this.isWrong(cell.getData().row, key));
        return element("span", { title: text, className: key === "=Verdict" ? `verdict ${text}` : "" }, text);
      },
      sorter: (one = "", other = "") => number(one) - number(other) || one.localeCompare(other, undefined, { numeric: true }),
    };
  },

  editableColumn(key) {
    const { title, unit, choices } = this.hint(key);
    const values = this.data.choices[key]?.filter((name) => /^[\p{L}\d_ ]+$/u.test(name)) ?? choices;
    const time = app.verdict.unit ?? "h";
    const isWide = ["label", "when", "then", "mode", "effect", "cause", "failure_condition", "limit", "item"].includes(key);
    return {
      ...this.column(key, title + ({ rate: ` (/${time})`, time: ` (${time})` }[unit] ?? "")),
      widthGrow: isWide ? 3 : 1,
      editable: (cell) => Boolean(cell.getData().row.path),
      editor: values.length ? "list" : "input",
      editorParams: values.length ? { values, autocomplete: true, freetext: true, allowEmpty: true, listOnEmpty: true } : { elementAttributes: { "aria-label": title } },
    };
  },

  isWrong(row, key) {
    const path = app.error?.path;
    if (!startsWith(path, row.path)) return false;
    const inner = path.slice(row.path.length).map((step) => (typeof step === "number" ? step + 1 : step)).join(".");
    return this.keys.includes(inner) ? inner === key : key === this.keys[0];
  },

  async fill() {
    const { rows, computed } = this.data;
    const records = rows.map((row, at) => ({
      at,
      row,
      number: at + 1,
      ...Object.fromEntries(this.keys.map((key) => [`:${key}`, row.values[key] ?? ""])),
      ...Object.fromEntries(this.computedTitles().map((title) => [`:=${title}`, computed[title]?.[at] ?? ""])),
    }));
    const old = this.table.getRows();
    if (old.length === records.length && records.length) {
      for (const row of old) {
        const record = records[row.getIndex()];
        if (JSON.stringify(record) !== JSON.stringify(row.getData())) row.update(record).then(() => row.normalizeHeight());
      }
    } else {
      const hadFocus = $("grid").contains(document.activeElement);
      await this.table.replaceData(records);
      if (hadFocus) $("grid").querySelector(".tabulator-tableholder").focus();
    }
    this.markErrors();
    this.followWish();
    this.showCount();
  },

  markErrors() {
    for (const row of this.table.getRows("visible")) {
      for (const cell of row.getCells()) cell.getElement().classList.toggle("wrong", this.isWrong(row.getData().row, cell.getField().slice(1)));
    }
  },

  dropNumbers() {
    if (this.data) this.show({ ...this.data, computed: {} }, true);
  },

  followWish() {
    const row = this.wish === null ? null : this.table.getRows("active").find((each) => each.getData().row.id === this.wish);
    if (!row) return;
    this.wish = null;
    this.table.scrollToRow(row, "bottom", false);
    this.table.addRange(row.getCells()[1]);
    $("grid").querySelector(".tabulator-tableholder").focus();
  },

  showCount() {
    const shown = this.table.getDataCount("active");
    $("grid-count").textContent = shown === this.data.count ? `${shown} ${shown === 1 ? "row" : "rows"}` : `${shown} of ${this.data.count} rows`;
    this.showHelp();
  },

  showHelp() {
    const [cell] = this.cells()[0] ?? [];
    const { help, unit } = cell ? this.hint(cell.getField().slice(1)) : {};
    const origin = cell?.getData().row.origin;
    const parts = [help, forms.unitText(unit) && `Unit: ${forms.unitText(unit)}.`, "Type or press Enter to edit. Ctrl-V pastes from a spreadsheet."];
    const elsewhere = origin && [`This row is in ${origin.file}. `, ...(this.data.linked.length ? [] : [button("Go to definition", () => documents.goTo(origin))])];
    $("grid-help").replaceChildren(...(elsewhere || [parts.filter(Boolean).join(" ")]));
  },

  // The selected cells, row by row.
  cells() {
    const range = this.table?.getDataCount("active") ? this.table.getRanges()[0] : null;
    const rows = range?.getStructuredCells() ?? [];
    return rows.map((row) => row.filter((cell) => cell.getField().startsWith(":")));
  },

  isOwn(cell) {
    return Boolean(cell.getData().row.path) && !cell.getField().startsWith(":=");
  },

  // A row is looked up when the edit's turn comes, since an earlier one may rename it.
  write(changes) {
    const own = changes.filter(([cell]) => this.isOwn(cell)).map(([cell, text]) => [cell.getData().at, cell.getField().slice(1), text]);
    const table = this.data.name;
    if (own.length) app.edit(() => ({ action: "grid.cells", table, cells: own.map(([at, ...rest]) => [this.data.rows[at].id, ...rest]) }));
  },

  paste(text) {
    const [first] = this.cells()[0] ?? [];
    const rows = this.table.getRows("active").map((row) => row.getData());
    const from = first ? rows.findIndex((record) => record.at === first.getData().at) : rows.length;
    const columns = this.keys.slice(first ? this.keys.indexOf(first.getField().slice(1)) : 0);
    const own = rows.slice(from).filter(({ row }) => row.path).map(({ row }) => row.id);
    app.edit({ action: "grid.paste", table: this.data.name, text, rows: own, columns });
  },

  copied() {
    const quoted = (text) => (/[\t\n"]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
    const plain = (text) => (/^[=+@-](?![\d.])/.test(text) ? `'${text}` : text); // or a spreadsheet would run it
    return this.cells().map((row) => row.map((cell) => quoted(plain(cell.getValue() ?? ""))).join("\t")).join("\n");
  },

  press(event) {
    const [cell] = this.cells()[0] ?? [];
    if (!cell || isTyping(event) || event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "Delete" || event.key === "Backspace") {
      this.write(this.cells().flat().filter((each) => each.getField() !== `:${this.NAME}`).map((each) => [each, ""]));
    } else if ((event.key.length === 1 || event.key === "F2") && this.isOwn(cell)) {
      cell.edit();
      if (event.key !== "F2") cell.getElement().querySelector("input")?.select(); // so that the key replaces the text
    }
  },

  // After an edit, Enter goes down and Tab goes right.
  moveOn(event) {
    if (!isTyping(event) || !["Enter", "Tab"].includes(event.key)) return;
    const [cell] = this.cells()[0];
    const cells = cell.getRow().getCells();
    const below = cell.getRow().getNextRow();
    const next = event.key === "Tab" ? cells[cells.indexOf(cell) + (event.shiftKey ? -1 : 1)] : below && below.getCell(cell.getField());
    const holder = $("grid").querySelector(".tabulator-tableholder");
    if (event.key === "Tab") {
      event.preventDefault();
      holder.focus();
    }
    setTimeout(() => {
      if (next) this.table.addRange(next);
      holder.focus();
    });
  },
};

$("grid-holder").addEventListener("keydown", (event) => grid.moveOn(event), true);
$("grid-holder").onkeydown = (event) => grid.press(event);
addEventListener("paste", (event) => {
  if (app.mode !== "tables" || isTyping(event) || !grid.data || document.querySelector("dialog[open]")) return;
  event.preventDefault();
  grid.paste(event.clipboardData.getData("text/plain"));
});
addEventListener("copy", (event) => {
  if (isTyping(event) || !$("grid").contains(document.activeElement)) return;
  event.preventDefault();
  event.clipboardData.setData("text/plain", grid.copied());
});
$("add-row").onclick = () => {
  $("grid-filter").value = "";
  grid.table.clearFilter();
  app.edit({ action: "grid.add", table: grid.data.name }, (row) => (grid.wish = row));
};
$("delete-rows").onclick = () => {
  const rows = grid.cells().map(([cell]) => cell.getData().row).filter((row) => row.path);
  if (rows.length) app.edit({ action: "grid.remove", table: grid.data.name, rows: rows.map((row) => row.id) });
};
$("add-column").onchange = () => {
  grid.added.set(grid.data.name, [...(grid.added.get(grid.data.name) ?? []), $("add-column").value]);
  grid.show(grid.data, true);
};
$("sort").onchange = () => {
  const [, direction, key] = $("sort").value.match(/^(\w+) (.*)$/) ?? [];
  grid.table.setSort(key ? [{ column: `:${key}`, dir: direction }] : []);
};
$("grid-filter").oninput = () => {
  const sought = $("grid-filter").value.toLowerCase();
  grid.table.setFilter((record) => Object.entries(record).some(([field, text]) => field.startsWith(":") && text.toLowerCase().includes(sought)));
  grid.showCount();
};
