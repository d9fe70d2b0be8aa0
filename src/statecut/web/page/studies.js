// The form of a study, and what it found.
const studies = {
  KINDS: {
    sweep: ["Sweep", "The results over a list or a range of values, of one parameter or two."],
    sensitivity: ["Sensitivity", "Ranks the parameters by their effect on each result."],
    "solve-for": ["Solve for a target", "Finds the value of a parameter that just meets a limit."],
    "trade-off": ["Trade-off", "Weighs cost against risk, over the combinations of the model's variants."],
    uncertainty: ["Uncertainty", "Draws the parameters that have a distribution, and gives the spread of each result."],
  },
  form: {},
  ran: null, // the request whose findings are shown

  reset() {
    this.form = { kind: "sweep", samples: "1000", seed: "0", without: new Set() };
    this.ran = null;
    $("study-view").replaceChildren();
    $("study-command").hidden = $("study-stale").hidden = true;
  },

  get parameters() {
    const own = fields.list.filter((field) => !field.derived).map((field) => field.name);
    return [...own, "mission_time"];
  },

  // A range round the value that a parameter has.
  suggestion(name) {
    const { value, unit } = fields.list.find((field) => field.name === name) ?? { value: parseFloat(app.verdict.when?.slice(3)), unit: "h" };
    if (typeof value === "boolean") return "false,true";
    if (!(value > 0)) return "0..1:11";
    if (!unit && Number.isInteger(value) && value < 100) return `${Math.max(1, value - 2)}..${value + 2}`;
    const high = unit || value > 1 ? value * 10 : Math.min(1, value * 10);
    return `${fields.text(value / 10, 3)}..${fields.text(high, 3)}:9:log`;
  },

  show() {
    const { form } = this;
    const field = (key, title, more = {}) => ({ key, title, value: form[key] ?? "", commit: (value) => this.set(key, value), ...more });
    if (!this.parameters.includes(form.first)) this.set("first", this.parameters[0], false);
    const ranges = "A list such as 1,2,5, or FROM..TO:POINTS, with :log for equal ratios.";
    const first = field("first", "Parameter", { choices: this.parameters });
    const second = field("second", "Second parameter", { choices: [["", "None"], ...this.parameters.filter((name) => name !== form.first)] });
    const flag = (name) => ({ key: `variant ${name}`, title: name, isFlag: true, value: !form.without.has(name),
      commit: (isTicked) => form.without[isTicked ? "delete" : "add"](name) });
    const own = {
      sweep: [first, field("values", "Values", { unit: ranges }), second, ...(form.second ? [field("others", "Its values")] : [])],
      sensitivity: [],
      "solve-for": [
        first,
        field("between", "Range to search", { unit: "FROM..TO. Blank means a wide one." }),
        field("limit", "Limit to meet", { choices: [["", "All of the model's"], ...app.offers.limits] }),
        field("target", "Or a target for the result", { unit: "Such as <= 1e-4. Choose the result below." }),
      ],
      "trade-off": app.variants.map(flag),
      uncertainty: [field("samples", "Samples"), field("seed", "Seed")],
    }[form.kind];
    const kinds = Object.entries(this.KINDS).map(([kind, [title]]) => [kind, title]);
    const results = [["", "The main ones"], ...Object.entries(app.offers.results)];
    forms.show($("study-fields"), [field("kind", "Study", { choices: kinds }), ...own, field("result", "Result", { choices: results })]);
    $("study-help").textContent = `${this.KINDS[form.kind][1]} ${this.lack()}`;
    $("study-stale").hidden = !this.ran || this.inputs(this.ran) === this.inputs(app.state());
  },

  inputs({ text, attached, overrides, variants, times }) {
    return JSON.stringify([text, attached, overrides, variants, times]);
  },

  lack() {
    const { kind } = this.form;
    if (kind === "trade-off") return app.variants.length ? "" : "This model has no variants.";
    if (kind === "uncertainty") return app.offers.uncertain.length ? "" : "No parameter has one yet. Under Tables, add columns such as Lognormal Mean.";
    return fields.list.length ? "" : "To vary a rate, add a parameter under Tables, and write its name in place of the rate.";
  },

  set(key, value, shows = true) {
    this.form[key] = value;
    if (key === "first") this.form.values = this.suggestion(value);
    if (key === "second") this.form.others = this.suggestion(value);
    if (shows) this.show();
  },

  request() {
    const { kind, first, values, second, others, between, limit, target, result, samples, seed, without } = this.form;
    const vary = { sweep: [[first, values], ...(second ? [[second, others]] : [])], "solve-for": [[first, between ?? ""]] }[kind] ?? [];
    const written = /^\s*[<>≤≥]/.test(target ?? "") ? `${result || Object.keys(app.offers.results)[0]} ${target.trim()}` : target;
    const targets = kind === "solve-for" ? [written || limit].filter(Boolean) : [];
    const among = without.size ? app.variants.filter((name) => !without.has(name)) : [];
    return { kind, vary, targets, results: result ? [result] : [], among, samples, seed };
  },

  async run() {
    await app.editing;
    const request = structuredClone({ ...app.state(), study: this.request() });
    $("run").disabled = true;
    const found = await app.watched(call("study", request));
    $("run").disabled = false;
    if (found.cancelled || request.name !== app.file.name) return;
    this.ran = found.error ? null : request;
    $("study-command").hidden = !found.command;
    $("command").textContent = found.command ?? "";
    if (found.error) {
      $("study-view").replaceChildren(element("pre", { className: "wrong", role: "alert" }, found.error.text));
    } else {
      $("study-view").innerHTML = found.html; // the report's markup, in which the server has escaped all text
      figures.enhance($("study-view"), "study");
    }
    $("study-view").scrollTop = 0;
    $("study-view").focus();
    this.show();
  },
};

$("study-form").onsubmit = (event) => {
  event.preventDefault();
  studies.run();
};
$("copy-command").onclick = () => navigator.clipboard.writeText($("command").textContent);
