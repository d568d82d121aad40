// Names of sites and streets, each placed only where it has room.

const MOST_LABEL_LETTERS = 24;
const MOST_STREET_LABELS = 45;
const LABELLED_FROM_ZOOM = [11, 13.5, 14.75]; // By rank of road.

class Labels {
  constructor(sheet) {
    this.sheet = sheet;
    this.taken = [];
  }

  claim(x, y, halfWidth, halfHeight, force = false) {
    const box = [x - halfWidth, y - halfHeight, x + halfWidth, y + halfHeight];
    const { view } = this.sheet;
    const fits = box[0] > view[0] && box[1] > view[1] && box[2] < view[2] && box[3] < view[3];
    const meets = (other) => other[0] < box[2] && other[2] > box[0] && other[1] < box[3] && other[3] > box[1];
    if (!force && (!fits || this.taken.some(meets))) return false;
    this.taken.push(box);
    return true;
  }

  /** Keep clear of elements that lie over the map. */
  avoid(nodes) {
    const frame = byId("map").getBoundingClientRect();
    const [dx, dy] = [this.sheet.view[0] - frame.left, this.sheet.view[1] - frame.top];
    for (const node of nodes) {
      const { left, top, right, bottom } = node.getBoundingClientRect();
      this.taken.push([left + dx, top + dy, right + dx, bottom + dy]);
    }
  }

  width(text, font) {
    this.sheet.context.font = `${font} ${FONT}`;
    return this.sheet.context.measureText(text).width;
  }

  write(text, place, colour) {
    this.sheet.turned(place, (context) => {
      Object.assign(context, { textAlign: "center", textBaseline: "middle", fillStyle: colour });
      Object.assign(context, { strokeStyle: "#ffffffe6", lineWidth: 3 });
      context.strokeText(text, 0, 0);
      context.fillText(text, 0, 0);
    });
  }

  /** Label markers, the first with most right to room: each has a `spot`, a `size` and maybe a `text`. */
  markers(markers) {
    for (const { spot, size } of markers) this.claim(...this.sheet.pixel(spot), size / 2, size / 2, true);
    for (const { spot, size, text } of markers.filter((marker) => marker.text)) {
      const lead = text.length > MOST_LABEL_LETTERS ? text.split(" / ")[0] : text; // Of a junction's two streets.
      const shown =
        lead.length > MOST_LABEL_LETTERS ? `${lead.slice(0, MOST_LABEL_LETTERS - 2).trim()}…` : lead;
      const [x, y] = this.sheet.pixel(spot);
      const half = this.width(shown, "600 11.5px") / 2;
      const [across, up] = [size / 2 + 5 + half, size / 2 + 10];
      const spots = [
        [x + across, y],
        [x - across, y],
        [x, y - up],
        [x, y + up],
      ];
      const free = spots.find((at) => this.claim(...at, half + 1, 7));
      if (free) this.write(shown, { x: free[0], y: free[1] }, INK);
    }
  }

  streets({ shapes, names, byRank }) {
    const { sheet } = this;
    const written = new Set();
    for (const [rank, roads] of byRank.filter((roads) => roads.length).entries()) {
      if (sheet.zoom < LABELLED_FROM_ZOOM[rank]) return;
      const span = (road) => {
        const [left, top, right, bottom] = shapes.boxes.subarray(4 * road);
        return Math.hypot(right - left, bottom - top) * sheet.scale;
      };
      const named = roads.filter((road) => names[road] && shapes.meets(road, sheet.box) && span(road) > 60);
      for (const road of named.sort((a, b) => span(b) - span(a))) {
        if (written.size >= MOST_STREET_LABELS) return;
        if (!written.has(names[road]) && this.street(shapes, road, names[road])) written.add(names[road]);
      }
    }
  }

  street(shapes, road, name) {
    const width = this.width(name, "10.5px");
    const { length } = this.sheet.along(shapes, road, 0);
    const reach = width / 2 / length;
    for (const share of [0.5, 0.3, 0.7, 0.15, 0.85].filter((share) => share > reach && share < 1 - reach)) {
      const [from, to] = [share - reach, share + reach].map((at) => this.sheet.along(shapes, road, at));
      const [dx, dy] = [to.x - from.x, to.y - from.y];
      const place = { x: from.x + dx / 2, y: from.y + dy / 2, angle: Math.atan(dy / dx) };
      const isStraight = Math.hypot(dx, dy) > 0.985 * width;
      if (isStraight && this.claim(place.x, place.y, Math.abs(dx) / 2 + 14, Math.abs(dy) / 2 + 14)) {
        this.write(name, place, "#4c5866");
        return true;
      }
    }
    return false;
  }
}
