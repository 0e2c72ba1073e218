// Names on the map: towns in order of importance, and then districts as there is room for them.
"use strict";

const TYPE_SIZE = 12.5; // pixels
const ROOM_FOR_A_NAME = 9000; // square pixels of the whole map, at the present scale
const FEWEST_NAMES = 10;
const DISTRICT_SPREAD = 70; // pixels across, before a district is named beside towns
const NAME_MARGIN = 3; // pixels

let labels = []; // those that are shown now

/** Return every name that a layout could show, as { name, x, y, size }. Only a district has a size. */
function namesFor(layout) {
  const towns = data.towns.filter(({ area }) => layout.has(area));
  const names = towns.map(({ name, area }) => ({ name, ...layout.middle(area) }));
  const isTown = new Set(towns.map(({ name }) => name));
  const districts = places.filter(({ kind, name }) => kind === PLACE_KINDS.district_name && !isTown.has(name));
  for (const { name, areas } of districts.sort((one, other) => other.areas.length - one.areas.length)) {
    const middles = areas.filter((area) => layout.has(area)).map((area) => layout.middle(area));
    if (!middles.length) continue;
    const median = (axis) => Float64Array.from(middles, (middle) => middle[axis]).sort()[middles.length >> 1];
    const box = layout.boxAround(areas);
    names.push({ name, x: median("x"), y: median("y"), size: box.right - box.left });
  }
  return names;
}

const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;

function boxAbout(x, y, width, height) {
  return { left: x - width / 2, right: x + width / 2, top: y - height / 2, bottom: y + height / 2 };
}

/** Return the labels that fit without touching. Those off the screen take their room too, so that none jumps. */
function placeLabels(pen, layout, view) {
  const { left, top, right, bottom } = layout.whole;
  const most = Math.max(FEWEST_NAMES, ((right - left) * (bottom - top) * view.scale ** 2) / ROOM_FOR_A_NAME);
  const screen = { left: 0, top: 0, right: view.width, bottom: view.height };
  const taken = [];
  const isFree = (box) => !taken.some((other) => overlap(box, other));
  const placed = [];
  for (const label of layout.names.slice(0, most)) {
    const isTown = label.size === undefined;
    if (!isTown && data.towns.length && label.size * view.scale < DISTRICT_SPREAD) continue;
    const { x, y } = onScreen(label, view);
    label.width ??= pen.measureText(label.name).width + 2 * NAME_MARGIN;
    const height = TYPE_SIZE + NAME_MARGIN;
    const across = label.width / 2 + NAME_MARGIN;
    const up = height / 2 + NAME_MARGIN;
    const sides = isTown ? [[0, -up], [0, up], [across, 0], [-across, 0]] : [[0, 0]];
    const box = sides.map(([dx, dy]) => boxAbout(x + dx, y + dy, label.width, height)).find(isFree);
    const dot = boxAbout(x, y, NAME_MARGIN, NAME_MARGIN);
    if (!box || !isFree(dot)) continue;
    taken.push(box, dot);
    if (overlap(box, screen)) placed.push({ name: label.name, x, y, box, isTown });
  }
  return placed;
}

function drawLabels(pen, layout, view) {
  const font = `${TYPE_SIZE}px system-ui, sans-serif`;
  Object.assign(pen, { font: `600 ${font}`, textAlign: "center", textBaseline: "middle", lineJoin: "round" });
  Object.assign(pen, { fillStyle: "#1d2329", strokeStyle: "#ffffffe0", lineWidth: 3.5 });
  labels = placeLabels(pen, layout, view);
  for (const { name, x, y, box, isTown } of labels) {
    if (isTown) {
      pen.beginPath();
      pen.arc(x, y, 2.2, 0, 2 * Math.PI);
      pen.stroke();
      pen.fill();
    }
    const middle = [(box.left + box.right) / 2, (box.top + box.bottom) / 2];
    pen.font = `${isTown ? 600 : "italic"} ${font}`;
    pen.strokeText(name, ...middle);
    pen.fillText(name, ...middle);
  }
}
