// Parameters as fields and sliders. They override the model until they are written into it.
const fields = {
  list: [],
  overrides: {},
  variants: [],
  shown: "",

  text(value, digits = 12) {
    if (typeof value !== "number") return String(value);
    const rounded = Number(value.toPrecision(digits));
    return rounded && Math.abs(rounded) < 1e-3 ? rounded.toExponential() : String(rounded);
  },

  // The slider's range, with the ways from a value to a position and back.
  scale({ value, unit }) {
    const same = { to: (x) => x, from: (x) => x };
    if (!unit && Number.isInteger(value) && value >= 0 && value <= 1000) {
      return { min: 0, max: Math.max(5, 3 * value), step: 1, ...same };
    }
    if (value <= 0) return null;
    const around = { min: -2, max: 2, step: 0.01 };
    const short = (x) => Number(x.toPrecision(3));
    if (unit || value > 1) return { ...around, to: (x) => Math.log10(x / value), from: (at) => short(value * 10 ** at) };
    const odds = (p) => p / (1 - p);
    const from = (at) => {
      const moved = odds(value) * 10 ** at;
      return moved < 1 ? short(moved / (1 + moved)) : 1 - short(1 / (1 + moved));
    };
    return { ...around, to: (x) => Math.log10(odds(x) / odds(value)), from };
  },

  row(field, number) {
    const { name, value } = field;
    const scale = typeof value === "number" && !field.derived ? this.scale(field) : null;
    const box = element("input", { id: `field-${number}`, placeholder: field.derived ? "a formula" : "" });
    const slider = scale ? element("input", { type: "range", min: scale.min, max: scale.max, step: scale.step }) : element("span");
    const row = element("div", {}, element("label", { htmlFor: box.id, title: field.label || name }, name), slider, box, element("span", {}, field.unit));
    const written = field.derived ? "" : this.text(value);
    const show = (move) => {
      const changed = Object.hasOwn(this.overrides, name);
      box.value = changed ? this.overrides[name] : written;
      row.className = changed ? "changed" : "";
      if (scale && move && !Number.isNaN(scale.to(Number(box.value)))) slider.value = Math.max(-9, Math.min(9e9, scale.to(Number(box.value))));
    };
    const set = (text, move) => {
      if (text === "" || text === written) delete this.overrides[name];
      else this.overrides[name] = text;
      show(move);
      this.changed();
    };
    if (scale) slider.ariaLabel = `Slider of ${name}`;
    slider.oninput = () => set(Number(slider.value) === scale.to(value) ? written : this.text(scale.from(Number(slider.value))), false);
    box.onchange = () => set(box.value.trim(), true);
    show(true);
    return row;
  },

  changed() {
    $("reset").disabled = $("apply").disabled = !Object.keys(this.overrides).length;
    app.refresh();
  },

  // The rows are made again only if the model changed them, so that a slider can be dragged on.
  show(list = this.list, variants = null) {
    this.list = list;
    for (const name of Object.keys(this.overrides)) {
      if (!list.some((field) => field.name === name)) delete this.overrides[name];
    }
    const wanted = list.filter((field) => field.name.toLowerCase().includes($("filter").value.toLowerCase()));
    const shown = JSON.stringify(wanted.map((field) => [field.name, field.value, field.unit, field.derived]));
    if (shown !== this.shown) {
      this.shown = shown;
      const note = wanted.length > 200 ? `200 of ${wanted.length} are shown. Filter them.` : list.length ? "" : "The model has no parameters.";
      $("fields").replaceChildren(...wanted.slice(0, 200).map((field, at) => this.row(field, at)), element("p", {}, note));
    }
    if (variants && $("variants").dataset.names !== JSON.stringify(variants)) {
      $("variants").dataset.names = JSON.stringify(variants);
      this.variants = this.variants.filter((name) => variants.includes(name));
      const toggle = (name) => () => {
        this.variants = variants.filter((each) => this.variants.includes(each) !== (each === name));
        app.refresh();
      };
      $("variants").replaceChildren(...variants.map((name) =>
        element("label", {}, element("input", { type: "checkbox", checked: this.variants.includes(name), onchange: toggle(name) }), name)));
    }
  },

  keep(overrides) {
    this.overrides = overrides;
    this.shown = "";
    this.show();
    this.changed();
  },

  // From the end of the text backwards, so that no replacement moves another.
  apply() {
    const changed = this.list.filter((field) => Object.hasOwn(this.overrides, field.name));
    const placed = changed.filter((field) => field.span).sort((a, b) => b.span.line - a.span.line || b.span.column - a.span.column);
    const left = { ...this.overrides };
    const lines = editor.text.split("\n");
    for (const { name, span, unit } of placed) {
      const line = lines[span.line - 1] ?? "";
      const before = [...line].slice(0, span.column).join("");
      if (!line.startsWith(span.text, before.length)) continue;
      const text = left[name] + (unit && !Number.isNaN(Number(left[name])) ? ` ${unit}` : "");
      lines[span.line - 1] = before + text + line.slice(before.length + span.text.length);
      delete left[name];
    }
    editor.change(lines.join("\n"));
    if (Object.keys(left).length) {
      app.notify(`Not written, as they have no value of their own in this file: ${Object.keys(left).join(", ")}.`);
    }
    this.keep(left);
  },
};

$("filter").oninput = () => fields.show();
$("reset").onclick = () => fields.keep({});
$("apply").onclick = () => fields.apply();
