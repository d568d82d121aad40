// Reads what packing.py and payload.py wrote.

const ALPHABET = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_";
const DIGITS = new Uint8Array(128);
[...ALPHABET].forEach((character, digit) => (DIGITS[character.charCodeAt(0)] = digit));

function unpackNumbers(text, like) {
  const numbers = [];
  let at = 1;
  const token = () => {
    let value = 0;
    for (let factor = 1, digit = 32; digit & 32; factor *= 32) {
      digit = DIGITS[text.charCodeAt(at++)];
      value += (digit & 31) * factor;
    }
    return value;
  };
  while (at < text.length) {
    const folded = token();
    if (folded) numbers.push(folded % 2 ? -(folded + 1) / 2 : folded / 2);
    else for (let run = token(); run >= 0; run--) numbers.push(0);
  }
  if (text[0] === "+") for (let i = 1; i < numbers.length; i++) numbers[i] += numbers[i - 1];
  if (text[0] === "~") for (let i = 0; i < numbers.length; i++) numbers[i] += like[i];
  return numbers;
}

function unpackColumn({ data, words, scale, missing }) {
  const numbers = unpackNumbers(data);
  return numbers.map(words ? (code) => words[code] ?? null : (n) => (n === missing ? null : n / scale));
}

function runningTotals(counts) {
  const totals = new Float64Array(counts.length + 1);
  counts.forEach((count, i) => (totals[i + 1] = totals[i] + count));
  return totals;
}

/** Points, lines and polygons in flat arrays. A shape has paths, and a path has vertices. */
class Shapes {
  constructor(packed) {
    this.dimensions = unpackNumbers(packed.dimensions);
    this.count = this.dimensions.length;
    this.firstPath = Int32Array.from(runningTotals(unpackNumbers(packed.paths)));
    this.firstVertex = Int32Array.from(runningTotals(unpackNumbers(packed.lengths)));
    this.x = Int32Array.from(unpackNumbers(packed.x));
    this.y = Int32Array.from(unpackNumbers(packed.y));
    this.boxes = new Float64Array(4 * this.count);
    for (let shape = 0; shape < this.count; shape++) {
      let [left, top, right, bottom] = [Infinity, Infinity, -Infinity, -Infinity];
      for (let v = this.start(shape); v < this.start(shape + 1); v++) {
        left = Math.min(left, this.x[v]);
        right = Math.max(right, this.x[v]);
        top = Math.min(top, this.y[v]);
        bottom = Math.max(bottom, this.y[v]);
      }
      this.boxes.set([left, top, right, bottom], 4 * shape);
    }
  }

  start(shape) {
    return this.firstVertex[this.firstPath[shape]];
  }

  isEmpty(shape) {
    return this.start(shape) === this.start(shape + 1);
  }

  vertex(v) {
    return [this.x[v], this.y[v]];
  }

  span(first, last) {
    const range = (values) =>
      values.reduce((a, b) => Math.max(a, b)) - values.reduce((a, b) => Math.min(a, b));
    return Math.max(range(this.x.subarray(first, last + 1)), range(this.y.subarray(first, last + 1)));
  }

  /** The middle of a shape. For a polygon, of its widest stretch at half height, which lies inside it. */
  centre(shape) {
    const { x, y } = this;
    const [left, top, right, bottom] = this.boxes.subarray(4 * shape);
    const level = (top + bottom) / 2;
    const crossings = [];
    for (let path = this.firstPath[shape]; path < this.firstPath[shape + 1]; path++) {
      for (let v = this.firstVertex[path] + 1; v < this.firstVertex[path + 1]; v++) {
        if (y[v] > level === y[v - 1] > level) continue;
        crossings.push(x[v] + ((level - y[v]) * (x[v - 1] - x[v])) / (y[v - 1] - y[v]));
      }
    }
    crossings.sort((a, b) => a - b);
    let [middle, widest] = [(left + right) / 2, 0];
    for (let i = 1; i < crossings.length; i += 2) {
      const width = crossings[i] - crossings[i - 1];
      if (width > widest) [middle, widest] = [crossings[i] - width / 2, width];
    }
    return [middle, level];
  }

  meets(shape, box) {
    const [b, at] = [this.boxes, 4 * shape];
    return b[at] <= box[2] && b[at + 2] >= box[0] && b[at + 1] <= box[3] && b[at + 3] >= box[1];
  }

  /** The box around some shapes. */
  around(shapes) {
    const box = [Infinity, Infinity, -Infinity, -Infinity];
    for (const shape of shapes) {
      box.forEach((edge, i) => (box[i] = (i < 2 ? Math.min : Math.max)(edge, this.boxes[4 * shape + i])));
    }
    return box;
  }

  /** How far a spot is from a point or a line. For a polygon, 0 inside and Infinity outside. */
  distance(shape, spotX, spotY) {
    const { x, y } = this;
    const dimension = this.dimensions[shape];
    let nearest = Infinity;
    let inside = false;
    for (let path = this.firstPath[shape]; path < this.firstPath[shape + 1]; path++) {
      const first = this.firstVertex[path];
      if (dimension === 0) nearest = Math.min(nearest, Math.hypot(x[first] - spotX, y[first] - spotY));
      for (let v = first + 1; v < this.firstVertex[path + 1]; v++) {
        const [dx, dy, toX, toY] = [x[v] - x[v - 1], y[v] - y[v - 1], spotX - x[v - 1], spotY - y[v - 1]];
        if (dimension === 2) {
          if (y[v] > spotY !== y[v - 1] > spotY && toX < (dx * toY) / dy) inside = !inside;
        } else {
          const along = clamp((toX * dx + toY * dy) / (dx * dx + dy * dy || 1), 0, 1);
          nearest = Math.min(nearest, Math.hypot(toX - along * dx, toY - along * dy));
        }
      }
    }
    return inside ? 0 : nearest;
  }
}

/** The distinct rows of a layer over all plans. `rows` are those of the plan on show. */
class Layer {
  constructor(packed) {
    this.shapes = new Shapes(packed.shapes);
    this.dimension = packed.dimension;
    this.fields = packed.fields;
    this.isColoured = packed.coloured;
    this.sparse = unpackNumbers(packed.sparse);
    this.items = unpackNumbers(packed.items);
    this.columns = {};
    for (const [name, column] of Object.entries(packed.columns)) this.columns[name] = unpackColumn(column);
    this.themes = packed.themes.map((theme) => ({ ...theme, classes: unpackNumbers(theme.data) }));
    this.theme = this.themes[0];
    this.visible = true;
    this.members = packed.members;
    this.rows = this.chosenRows = unpackNumbers(packed.members[packed.chosen]);
  }

  show(plan) {
    if (this.members.length > 1) this.rows = unpackNumbers(this.members[plan], this.chosenRows);
  }

  value(column, row) {
    return this.columns[column]?.[row] ?? null;
  }

  symbol(row) {
    return this.theme.symbols[this.theme.classes[row]];
  }

  centre(row) {
    return this.shapes.centre(this.items[row]);
  }

  around(rows) {
    return this.shapes.around(rows.map((row) => this.items[row]));
  }

  /** The shapes of some rows, in a list per symbol of the theme. */
  bySymbol(rows = this.rows) {
    const groups = this.theme.symbols.map(() => []);
    for (const row of rows) groups[this.theme.classes[row]]?.push(this.items[row]);
    return groups.map((shapes, number) => [this.theme.symbols[number], shapes]);
  }

  /** The row nearest to a spot, if any is within reach. */
  rowAt(x, y, reach) {
    const box = [x - reach, y - reach, x + reach, y + reach];
    let found = null;
    for (const row of this.rows) {
      if (!this.shapes.meets(this.items[row], box)) continue;
      const distance = this.shapes.distance(this.items[row], x, y);
      if (distance <= reach) [found, reach] = [row, distance];
    }
    return found;
  }
}
