// Fields with their units, help and errors. A form is patched in place, so that typing outlasts new results.
const forms = {
  count: 0,

  // What is known of a key such as `rate` or `weibull.shape`.
  hint(key, section) {
    const words = key.split(".");
    const one = (word) => known.hints[`${section}.${word}`] ?? (Object.hasOwn(known.hints, word) ? known.hints[word] : null);
    const last = one(words.at(-1)) ?? { unit: "", choices: [], help: "" };
    return { ...last, title: words.map((word) => one(word)?.title ?? word).join(" ") };
  },

  unitText(unit) {
    const time = app.verdict.unit ?? "h";
    const others = ["min", "h", "d", "y"].filter((each) => each !== time);
    return { rate: `/${time}, or write FIT or FPMH`, time: `${time}, or write ${others.join(", ")}`, probability: "0 to 1" }[unit] ?? "";
  },

  // The field for a key of the entry at a path in the model.
  ofEntry(path, values, key, section = path.at(-2) ?? path[0]) {
    const hint = this.hint(key, section);
    const steps = key.split(".").map((word) => (/^\d+$/.test(word) ? word - 1 : word));
    const value = values[key] ?? "";
    const isShort = app.error?.path?.length === path.length && ["when", "value"].includes(key);
    return {
      key: `${path.length > 1 ? section : path[0]}:${key}`,
      title: hint.title,
      help: hint.help,
      unit: this.unitText(hint.unit),
      value: value === "unknown" ? "" : value,
      choices: hint.choices.length ? ["", ...new Set([...hint.choices, value].filter(Boolean))] : null,
      error: startsWith(app.error?.path, [...path, ...steps]) || (isShort && startsWith(app.error.path, path)) ? app.error : null,
      commit: (typed) => app.edit({ action: "model.field", path, key, value: typed }),
    };
  },

  // A field has a key, a title, a value and `commit`. It may have choices, a unit, help and an error.
  show(form, fields) {
    const rows = new Map([...form.children].map((row) => [row.identity, row]));
    const wanted = fields.map((field) => {
      const identity = `${field.key}|${Boolean(field.choices)}|${Boolean(field.isFlag)}`;
      const row = rows.get(identity) ?? this.row(field, identity);
      rows.delete(identity);
      this.fill(row, field);
      return row;
    });
    rows.forEach((row) => row.remove());
    wanted.forEach((row, at) => form.children[at] === row || form.insertBefore(row, form.children[at] ?? null));
  },

  row(field, identity) {
    const id = `form-${++this.count}`;
    const input = element(field.choices ? "select" : "input", { id, spellcheck: false, autocomplete: "off" });
    if (field.isFlag) input.type = "checkbox";
    input.setAttribute("aria-describedby", `${id}-note`);
    const note = element("small", { id: `${id}-note` });
    const row = element("div", { identity, input, className: field.isFlag ? "flag" : "" }, element("label", { htmlFor: id }), input, note);
    input.onchange = () => {
      row.shown = input.value;
      row.field.commit(field.isFlag ? input.checked : input.value);
    };
    return row;
  },

  fill(row, field) {
    const { input } = row;
    const isDirty = input === document.activeElement && input.value !== row.shown && !field.choices;
    row.field = field;
    row.firstChild.textContent = field.title;
    row.title = field.help ?? "";
    if (field.choices) rebuild(input, field.choices, () => options(field.choices));
    if (field.isFlag) input.checked = field.value;
    else if (!isDirty && input.value !== field.value) input.value = field.value;
    row.shown = field.value;
    input.disabled = Boolean(field.isFixed);
    input.placeholder = field.placeholder ?? "";
    input.ariaInvalid = Boolean(field.error);
    row.lastChild.className = field.error ? "wrong" : "";
    row.lastChild.textContent = field.error ? `${field.error.cause}. ${field.error.remedy}` : field.unit ?? "";
  },

  // What is being typed goes to the item that it was typed for.
  flush() {
    if (document.activeElement.matches(".form input")) document.activeElement.blur();
  },
};
