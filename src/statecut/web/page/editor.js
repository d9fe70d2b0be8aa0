// The text of the model, which is the one truth. Its history of changes is that of the pictures and the grids too.
const editor = {
  ace: ace.edit("editor", {
    useWorker: false,
    mode: "ace/mode/yaml",
    tabSize: 2,
    newLineMode: "unix",
    showPrintMargin: false,
    behavioursEnabled: false,
    enableKeyboardAccessibility: true,
    textInputAriaLabel: "Model",
  }),
  isLoading: false,

  get text() {
    return this.ace.getValue();
  },

  get history() {
    return this.ace.session.getUndoManager();
  },

  // Starts a new history.
  set(text) {
    this.isLoading = true;
    this.ace.session.setValue(text ?? "");
    this.ace.setReadOnly(text === null);
    this.ace.setOption("placeholder", text === null ? "This file is a workbook or too large to edit here." : "");
    this.isLoading = false;
    this.showHistory();
  },

  // As one step of the history.
  change(text) {
    const old = this.text;
    if (text === old) return;
    let start = 0;
    while (start < old.length && old[start] === text[start]) start++;
    let kept = 0;
    while (kept < Math.min(old.length, text.length) - start && old.at(-1 - kept) === text.at(-1 - kept)) kept++;
    const { session } = this.ace;
    const range = { start: session.doc.indexToPosition(start), end: session.doc.indexToPosition(old.length - kept) };
    this.closeStep();
    session.replace(range, text.slice(start, text.length - kept));
    this.closeStep();
  },

  closeStep() {
    this.ace.session.mergeUndoDeltas = false;
    this.history.startNewGroup();
    this.ace.prevOp = {};
  },

  showHistory() {
    $("undo").disabled = !this.history.canUndo();
    $("redo").disabled = !this.history.canRedo();
  },

  goTo(line) {
    app.setMode("text");
    this.ace.resize(true);
    this.ace.gotoLine(line, 0, false);
    this.ace.scrollToLine(line, true, false);
    this.ace.focus();
  },

  show(file, error, warnings) {
    const lineOf = (text) => (text.startsWith(file + ":") ? parseInt(text.slice(file.length + 1)) : 0);
    const problems = warnings.map((text) => ({ type: "warning", text, line: lineOf(text) }));
    if (error) {
      const place = error.file && error.file !== file ? `${[error.file, error.cell].filter(Boolean).join(", ")}: ` : "";
      const inWords = `${place}${error.cause}. ${error.remedy}`;
      const text = app.mode === "text" || !error.cause ? error.text : inWords;
      problems.unshift({ type: "error", text, line: error.file === file ? error.line : 0 });
    }
    const placed = problems.filter((each) => each.line);
    this.ace.session.setAnnotations(placed.map(({ type, text, line }) => ({ type, text, row: line - 1 })));
    rebuild($("problems"), [problems, app.mode], () => problems.map(({ type, text, line }) => {
      const shown = element("pre", { className: type }, `${type}: ${text}`);
      if (line) shown.append(" ", button(`Line ${line}`, () => this.goTo(line), { title: "Show it in the text" }));
      return shown;
    }));
  },
};

editor.ace.on("change", () => editor.isLoading || app.textChanged());
