// Completes keys from the schema and names from the model, and shows their help.
const completion = {
  // The keys that lead to the cursor, and whether a key or a value is being typed there.
  context({ row, column }) {
    const lines = editor.ace.session.getLines(0, row);
    const line = lines.pop().slice(0, column);
    const path = [];
    let indent = line.match(/^[ -]*/)[0].length;
    for (const above of lines.reverse()) {
      const [, opening, key] = above.match(/^([ -]*)([^#:{]+):(?:\s|$)/) ?? [];
      if (key === undefined || opening.length >= indent) continue;
      path.unshift(key.trim());
      indent = opening.length;
    }
    const open = [];
    let key = null;
    for (const [piece, name] of line.replace(/^[ -]*/, "").matchAll(/"[^"]*"|\([^()]*\)?|([^\s{}[\],:][^{},:]*):(?:\s|$)|\w+\[[^\]]*\]?|[{}[\],]/g)) {
      if (name) key = name.trim();
      else if ("{[".includes(piece)) open.push({ key, isList: piece === "[" });
      else if ("}]".includes(piece)) open.pop();
      if ("{[,".includes(piece) && open.length) key = null;
    }
    path.push(...open.map((each) => each.key).filter(Boolean));
    if (key === null && open.at(-1)?.isList) key = path.pop();
    return { path, key };
  },

  // The mappings that a node of the schema allows, by themselves or as the items of a list.
  forms(node) {
    if (node.$ref) return this.forms(known.schema.$defs[node.$ref.split("/").pop()]);
    const inner = [...(node.anyOf ?? []), ...(node.items ? [node.items] : [])].flatMap((each) => this.forms(each));
    return node.properties || node.additionalProperties ? [...inner, node] : inner;
  },

  keysAt(path) {
    let found = [known.schema];
    for (const step of path) {
      const inner = found.map((form) => (Object.hasOwn(form.properties ?? {}, step) ? form.properties[step] : form.additionalProperties));
      found = inner.filter(Boolean).flatMap((node) => this.forms(node));
    }
    return [...new Set(found.flatMap((form) => Object.keys(form.properties ?? {})))];
  },

  helpOf(key, path) {
    const { help, unit } = forms.hint(key, path[0]);
    return [help, forms.unitText(unit)].filter(Boolean).join(" Unit: ");
  },

  getCompletions(_editor, _session, position, _prefix, give) {
    const { path, key } = this.context(position);
    if (key === null) {
      const offer = (name) => ({ caption: name, value: `${name}: `, meta: "key", docText: this.helpOf(name, path) });
      return give(null, this.keysAt(path).map(offer));
    }
    const { choices } = forms.hint(key, path[0]);
    if (choices.length) return give(null, choices.map((value) => ({ value, meta: key })));
    const isProse = ["label", "name", "description", "source", "notes"].includes(key);
    const names = isProse ? [] : Object.entries(app.offers.names);
    return give(null, names.map(([value, label]) => ({ value, meta: "name", docText: label })));
  },

  identifierRegexps: [/[\p{L}\d_]/u],

  showHelp() {
    const cursor = editor.ace.getCursorPosition();
    const rest = editor.ace.session.getLine(cursor.row).slice(cursor.column).match(/^\w*:/)?.[0] ?? "";
    const { path, key } = this.context({ row: cursor.row, column: cursor.column + rest.length });
    const isKnown = key !== null && this.keysAt(path).includes(key);
    $("key-help").textContent = isKnown ? `${key}: ${this.helpOf(key, path)}` : "Ctrl-Space completes a key or a name. Esc, then Tab, leaves the text.";
  },
};

editor.ace.setOptions({ enableBasicAutocompletion: [completion], enableLiveAutocompletion: [completion], liveAutocompletionThreshold: 2 });
// A list that opens by itself chooses nothing, so that Enter still starts a line.
editor.ace.commands.on("exec", ({ command }) => {
  if (command.name === "insertstring") ace.require("ace/autocomplete").Autocomplete.for(editor.ace).autoSelect = false;
});
editor.ace.selection.on("changeCursor", () => app.mode === "text" && completion.showHelp());
