// Elements and numbers for readers. Text only ever enters the page as text nodes, never as markup.

const FOLDED_ROWS = 12;

const clamp = (value, least, most) => Math.max(least, Math.min(most, value));
const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value !== null && value !== false) node.setAttribute(name, value);
  }
  node.append(...children.flat().filter((child) => child !== null && child !== false));
  return node;
}

function element(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function graphic(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

const numberFormats = []; // Making one is slow, and a table writes hundreds of numbers.

function decimal(value, places) {
  numberFormats[places] ??= new Intl.NumberFormat("en-US", { maximumFractionDigits: places });
  return numberFormats[places].format(value);
}

function counted(count, noun) {
  return `${decimal(count, 0)} ${noun}${count === 1 ? "" : "s"}`;
}

/** An amount as `geoloc.units.describe` writes it. `extra` adds decimals, to tell close values apart. */
function written(value, format, extra = 0) {
  if (value === null) return "–";
  if (typeof value !== "number") return String(value);
  if (value < 0) {
    const size = written(-value, format, extra);
    return /[1-9]/.test(size) ? `−${size}` : size;
  }
  if (format === "share") return `${decimal(100 * value, 1 + extra)}%`;
  if (format === "m")
    return value >= 1000 ? `${decimal(value / 1000, 2 + extra)} km` : `${decimal(value, extra)} m`;
  if (format === "s") {
    const seconds = Number(value.toFixed(extra));
    const hours = Math.floor(seconds / 3600);
    const parts = [
      [hours, "h"],
      [Math.floor((seconds % 3600) / 60), "min"],
      [hours && !extra ? 0 : seconds % 60, "s"],
    ];
    const words = parts.filter(([count]) => count).map(([count, word]) => `${decimal(count, extra)} ${word}`);
    return words.join(" ") || "0 s";
  }
  if (value >= 1) return decimal(value, (value >= 1000 ? 0 : 2) + extra);
  return value.toLocaleString("en-US", { maximumSignificantDigits: 4 + extra });
}

/** A way to write these values in which most of them differ. */
function writerFor(values, format) {
  const wanted = 0.8 * new Set(values).size;
  const tells = (extra) => new Set(values.map((value) => written(value, format, extra))).size >= wanted;
  const extra = [0, 1].find(tells) ?? 2;
  return (value) => written(value, format, extra);
}

/** A table whose first cell in each row is its heading. */
function table(headings, rows) {
  const heading = (text) => element("th", { scope: "col" }, text);
  const line = ([first, ...others]) =>
    element(
      "tr",
      {},
      element("th", { scope: "row" }, first),
      others.map((cell) => element("td", {}, cell)),
    );
  const head = headings && element("thead", {}, element("tr", {}, headings.map(heading)));
  return element("div", { class: "table" }, element("table", {}, head, element("tbody", {}, rows.map(line))));
}

/** A table that shows its first rows, and the rest on request. `memory` keeps the choice between plans. */
function foldedTable(headings, rows, memory) {
  const whole = table(headings, rows);
  if (rows.length <= FOLDED_ROWS + 4) return whole;
  for (const row of [...whole.querySelectorAll("tbody tr")].slice(FOLDED_ROWS)) row.classList.add("further");
  const button = element("button", { class: "link more on-screen", type: "button" });
  const unfold = (isUnfolded) => {
    memory.isUnfolded = isUnfolded;
    whole.classList.toggle("folded", !isUnfolded);
    button.textContent = isUnfolded ? "Show fewer" : `Show all ${decimal(rows.length, 0)}`;
    button.setAttribute("aria-expanded", isUnfolded);
  };
  button.addEventListener("click", () => unfold(!memory.isUnfolded));
  unfold(Boolean(memory.isUnfolded));
  whole.append(button);
  return whole;
}

/** Give a section of the panel its content, or hide it if there is none. */
function fillSection(id, title, content) {
  byId(id).hidden = !content;
  byId(id).replaceChildren(...(content ? [element("h2", {}, title), content] : []));
}
