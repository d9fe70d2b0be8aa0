// Fires events one at a time. The server replays the path, so it follows every edit of the model.
const stepper = {
  path: [],
  asked: 0,

  async show(path = this.path) {
    const asked = ++this.asked;
    const found = await call("step", { ...app.state(), path });
    if (asked !== this.asked || app.tab !== "Stepper") return;
    const back = element("button", { disabled: !path.length, onclick: () => this.show(this.path.slice(0, -1)) }, "Back");
    const restart = element("button", { disabled: !path.length, onclick: () => this.show([]) }, "Restart");
    const head = [element("h2", {}, "Stepper"), element("p", { className: "row" }, back, restart)];
    this.path = found.path ?? path;
    if (!found.path) return $("view").replaceChildren(...head, element("pre", { className: "code" }, found.error?.text ?? ""));
    const table = (title, headers, rows) => element("div", {}, element("h3", {}, title), element("table", {},
      element("tr", {}, ...headers.map((text) => element("th", {}, text))),
      ...rows.map(([className, ...cells]) => element("tr", { className }, ...cells.map((cell) => element("td", {}, cell))))));
    const words = { rate: "rate", weight: "at once, weight", delay: "after its delay, chance", start: "at the start, chance" };
    const choices = found.choices.map(({ name, kind, number, effect }) =>
      ["", element("button", { onclick: () => this.show([...this.path, name]) }, name), `${words[kind]} ${fields.text(number, 6)}`, effect]);
    const cut = found.path.length < path.length ? ` '${path[found.path.length]}' can no longer follow.` : "";
    $("view").replaceChildren(
      ...head,
      element("p", { id: "path" }, (found.path.length ? found.path.join(" → ") : "The initial state.") + cut),
      element("p", { id: "holding", className: found.hazards.length ? "mark bad code" : "code" },
        found.hazards.length ? `Holds now: ${found.hazards.join(", ")}` : "No hazard holds."),
      element("div", { className: "stepper" },
        table("State", ["Variable", "Value"], found.variables.map(([name, value, fault]) => [fault ? "poor" : "", name, value + (fault ? " (a fault)" : "")])),
        choices.length ? table("What can happen next", ["Event", "When", "Effect"], choices) : element("p", {}, "Nothing more can happen.")),
    );
  },
};
