// The measures of each district, beside today's.

// After the chosen measure, a printed report adds the first of each of these groups that the table has.
const PRINTED_MEASURES = [
  ["expected_p90_s", "mean_s", "mean_m", "mean_cost"],
  ["gain_share"],
  ["loss_share"],
];

/** One measure at a time on a screen, where all of them together would not fit. */
function districtTables(page, [groups, ...columns]) {
  const named = (wanted) => columns.find(({ name }) => name === wanted);
  const isExpected = ({ name }) => Number(name.startsWith("expected_"));
  const measures = columns
    .filter(({ name }) => name !== "weight" && !name.startsWith("before_"))
    .sort((a, b) => isExpected(b) - isExpected(a));
  const text = ({ values, format }, row) => written(values[row], format);
  const beforeOf = ({ name }) => named(`before_${name}`);
  const compared = (measure, row) => {
    const [before, now] = [beforeOf(measure) && text(beforeOf(measure), row), text(measure, row)];
    if (!before) return [now];
    return [before, before === now ? now : element("b", {}, now)];
  };
  const leading = [groups, named("weight")].filter(Boolean);
  const headings = (shown) => [
    ...leading.map(({ heading }) => heading),
    ...shown.flatMap((measure) =>
      beforeOf(measure) ? [page.data.beforeLabel, "This plan"] : measure.heading,
    ),
  ];
  const lines = (shown) =>
    groups.values.map((_, row) => [
      ...leading.map((column) => text(column, row)),
      ...shown.flatMap((measure) => compared(measure, row)),
    ]);
  const forPaper = (chosen) => {
    const usual = PRINTED_MEASURES.map((names) => names.map(named).find(Boolean));
    const telling = usual.filter((measure) => measure?.values.some(Boolean));
    const shown = [...new Set([...chosen, ...telling])];
    const printed = table(headings(shown), lines(shown));
    const above = (measure) =>
      beforeOf(measure) ? element("th", { colspan: 2, scope: "colgroup" }, measure.heading) : element("td");
    const blank = element("td", { colspan: leading.length });
    printed.querySelector("thead").prepend(element("tr", { class: "above" }, blank, shown.map(above)));
    return printed;
  };

  const memory = page.districts;
  const [onScreen, onPaper] = ["on-screen", "on-paper"].map((kind) => element("div", { class: kind }));
  const show = (number) => {
    const chosen = measures.slice(number, number + 1);
    memory.measure = number;
    onScreen.replaceChildren(foldedTable(headings(chosen), lines(chosen), memory));
    onPaper.replaceChildren(forPaper(chosen));
  };
  show(memory.measure);
  const options = measures.map(({ heading }, i) =>
    element("option", { selected: i === memory.measure }, heading),
  );
  const change = (event) => show(event.target.selectedIndex);
  const chooser = element(
    "select",
    { class: "on-screen", "aria-label": "Measure by district", change },
    options,
  );
  const note =
    measures.some(beforeOf) && element("p", { class: "note" }, "Bold figures change with this plan.");
  return element("div", {}, chooser, onScreen, onPaper, note);
}
