// One way to draw the areas, as layouts.py packed it. Map units have x to the east and y to the south.
"use strict";

const COAST = 1;
const BORDER = 2;

/** Return where each run starts, and then where the last ends. */
function runningTotals(sizes) {
  const totals = new Uint32Array(sizes.length + 1);
  sizes.forEach((size, i) => (totals[i + 1] = totals[i] + size));
  return totals;
}

class Layout {
  constructor({ kind, cell, dots, x, y, edges, ringSizes, ringCounts }) {
    this.kind = kind;
    this.dots = dots;
    this.x = x.values.map((steps) => steps * cell[0]);
    this.y = y.values.map((steps) => steps * cell[1]);
    this.firstVertex = runningTotals(ringSizes.values); // of each ring
    this.firstRing = runningTotals(ringCounts.values); // of each area
    this.areas = [...ringCounts.values.keys()].filter((area) => this.has(area));
    this.boxes = [];
    for (const area of this.areas) this.boxes[area] = this.measure(area);
    this.whole = this.boxAround(this.areas);
    this.coast = []; // the first vertex of each edge
    this.borders = [];
    edges.values.forEach((edge, vertex) => {
      if (edge === COAST) this.coast.push(vertex);
      if (edge === BORDER) this.borders.push(vertex);
    });
  }

  has(area) {
    return this.firstRing[area + 1] > this.firstRing[area];
  }

  measure(area) {
    const box = { left: Infinity, top: Infinity, right: -Infinity, bottom: -Infinity };
    const end = this.firstVertex[this.firstRing[area + 1]];
    for (let v = this.firstVertex[this.firstRing[area]]; v < end; v++) {
      box.left = Math.min(box.left, this.x[v]);
      box.right = Math.max(box.right, this.x[v]);
      box.top = Math.min(box.top, this.y[v]);
      box.bottom = Math.max(box.bottom, this.y[v]);
    }
    return box;
  }

  /** Return the box around those of the areas that are drawn, or null if none is. */
  boxAround(areas) {
    const boxes = areas.map((area) => this.boxes[area]).filter(Boolean);
    if (!boxes.length) return null;
    const furthest = (side, pick) => boxes.reduce((best, box) => pick(best, box[side]), boxes[0][side]);
    return {
      left: furthest("left", Math.min),
      top: furthest("top", Math.min),
      right: furthest("right", Math.max),
      bottom: furthest("bottom", Math.max),
    };
  }

  middle(area) {
    const { left, top, right, bottom } = this.boxes[area];
    return { x: (left + right) / 2, y: (top + bottom) / 2 };
  }

  /** Add an area's rings to the pen's path, in the pixels of a view. */
  trace(pen, area, { x, y, scale }) {
    for (let ring = this.firstRing[area]; ring < this.firstRing[area + 1]; ring++) {
      const first = this.firstVertex[ring];
      pen.moveTo((this.x[first] - x) * scale, (this.y[first] - y) * scale);
      for (let v = first + 1; v < this.firstVertex[ring + 1]; v++) {
        pen.lineTo((this.x[v] - x) * scale, (this.y[v] - y) * scale);
      }
    }
  }

  /** Return whether a line westwards from the point crosses the area's edges an odd number of times. */
  holds(area, x, y) {
    let inside = false;
    for (let ring = this.firstRing[area]; ring < this.firstRing[area + 1]; ring++) {
      for (let v = this.firstVertex[ring]; v < this.firstVertex[ring + 1] - 1; v++) {
        if (this.y[v] > y === this.y[v + 1] > y) continue;
        const share = (y - this.y[v]) / (this.y[v + 1] - this.y[v]);
        if (this.x[v] + share * (this.x[v + 1] - this.x[v]) < x) inside = !inside;
      }
    }
    return inside;
  }

  /** Return the area at a point; or else the one whose middle is nearest, if that is within reach; or NONE. */
  areaAt(x, y, reach) {
    let nearest = NONE;
    let least = reach;
    for (const area of this.areas) {
      const box = this.boxes[area];
      if (x < box.left - reach || x > box.right + reach || y < box.top - reach || y > box.bottom + reach) continue;
      if (this.holds(area, x, y)) return area;
      const middle = this.middle(area);
      const distance = Math.hypot(middle.x - x, middle.y - y);
      if (distance < least) {
        least = distance;
        nearest = area;
      }
    }
    return nearest;
  }
}
