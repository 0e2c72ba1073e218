"use strict";
const $ = (id) => document.getElementById(id);
const data = JSON.parse($("data").textContent);

function unpack(text, Kind = Float32Array) {
  const raw = atob(text), bytes = new Uint8Array(raw.length);
  for (let i = 0; i < raw.length; i++) bytes[i] = raw.charCodeAt(i);
  return new Kind(bytes.buffer);
}

const everyArea = Array.from(data.text.area.keys());

// The reverse of `_rounded` in interactive.py.
function unround({ base, steps, bits, codes }) {
  const bytes = unpack(codes, Uint8Array);
  return Float64Array.from(everyArea, (i) => {
    let code = 0;
    for (let bit = i * bits; bit < (i + 1) * bits; bit++) code = 2 * code + ((bytes[bit >> 3] >> (7 - (bit % 8))) & 1);
    return code ? (base + code) / steps : NaN;
  });
}

function hexagonOutlines({ x, row, rowHeight, corners }) {
  const across = unround(x), up = unround(row), ring = [...corners, corners[0]];
  const xy = new Float32Array(2 * ring.length * everyArea.length);
  let v = 0;
  for (const i of everyArea) {
    for (const [east, north] of ring) {
      xy[v++] = across[i] + east;
      xy[v++] = -(up[i] * rowHeight + north);
    }
  }
  const areas = Uint32Array.from([...everyArea, everyArea.length]);
  return { xy, rings: areas.map((i) => i * ring.length), areas };
}

const { xy, rings, areas } = data.hexagons
  ? hexagonOutlines(data.hexagons)
  : { xy: unpack(data.xy), rings: unpack(data.rings, Uint32Array), areas: unpack(data.areas, Uint32Array) };
const predictors = new Map(data.predictors.map(([name, text]) => [name, unpack(text)]));
const boxes = everyArea.map((i) => {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (let v = 2 * rings[areas[i]]; v < 2 * rings[areas[i + 1]]; v++) {
    box[v % 2] = Math.min(box[v % 2], xy[v]);
    box[2 + (v % 2)] = Math.max(box[2 + (v % 2)], xy[v]);
  }
  return box;
});

const boxOf = (chosen) => [Math.min, Math.min, Math.max, Math.max].map(
  (pick, side) => chosen.reduce((best, i) => pick(best, boxes[i][side]), boxes[chosen[0]][side]));
const wholeMap = boxOf(everyArea);

const ROOM_FOR_A_TOWN = 20000; // square pixels of the whole map, at the present scale
const TOWN_TYPE = 13; // pixels
const TOWN_VIEW = 50; // times the size of the town's central area
const AREA_VIEW = data.hexagons ? 30 : 6; // times the area's size
let labels = []; // the towns that are named now

const canvas = $("map"), picture = document.createElement("canvas");
let view = { x: 0, y: 0, scale: 1 }, pictured = view, colours = [], marked = [], current = -1, timer;

function column(name) {
  const values = data.strata[$("stratum").selectedIndex].values;
  if (!(name in values)) return predictors.get(name);
  if (typeof values[name] === "string") values[name] = unpack(values[name]);
  else if ("codes" in values[name]) values[name] = unround(values[name]);
  return values[name];
}

function trace(pen, i) {
  for (let r = areas[i]; r < areas[i + 1]; r++) {
    for (let v = rings[r]; v < rings[r + 1]; v++) {
      const x = (xy[2 * v] - view.x) * view.scale, y = (xy[2 * v + 1] - view.y) * view.scale;
      if (v === rings[r]) pen.moveTo(x, y); else pen.lineTo(x, y);
    }
  }
}

// Drawing every shape is too slow for each frame, so a gesture moves the last picture, and a pause redraws it.
function redraw() {
  const ratio = devicePixelRatio;
  picture.width = canvas.width = canvas.clientWidth * ratio;
  picture.height = canvas.height = canvas.clientHeight * ratio;
  const pen = picture.getContext("2d", { willReadFrequently: true });
  const right = view.x + canvas.clientWidth / view.scale, bottom = view.y + canvas.clientHeight / view.scale;
  pen.scale(ratio, ratio);
  pen.lineWidth = 0.5;
  boxes.forEach((box, i) => {
    if (box[2] < view.x || box[0] > right || box[3] < view.y || box[1] > bottom) return;
    pen.beginPath();
    trace(pen, i);
    pen.fillStyle = colours[i];
    pen.fill();
    pen.strokeStyle = (box[2] - box[0]) * view.scale > 25 ? "#999" : colours[i];
    pen.stroke();
  });
  pictured = view;
  show();
}

function show() {
  const pen = canvas.getContext("2d"), zoom = view.scale / pictured.scale, width = canvas.clientWidth, height = canvas.clientHeight;
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.fillStyle = "#dde1e4";
  pen.fillRect(0, 0, width, height);
  pen.drawImage(picture, (pictured.x - view.x) * view.scale, (pictured.y - view.y) * view.scale, width * zoom, height * zoom);
  for (const [chosen, lineWidth] of [[marked, 0.4], [current < 0 ? [] : [current], 2]]) {
    pen.beginPath();
    chosen.forEach((i) => trace(pen, i));
    pen.lineWidth = lineWidth;
    pen.stroke();
  }
  nameTowns(pen);
}

// Towns come in order of importance, so the lesser ones appear as the map grows.
function placeLabels(pen) {
  const size = (wholeMap[2] - wholeMap[0]) * (wholeMap[3] - wholeMap[1]) * view.scale ** 2;
  const meet = (a, b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];
  const screen = [0, 0, canvas.clientWidth, canvas.clientHeight], placed = [], taken = [];
  const isFree = (box) => !taken.some((other) => meet(box, other));
  for (const [name, i] of data.towns.slice(0, Math.ceil(size / ROOM_FOR_A_TOWN))) {
    const x = ((boxes[i][0] + boxes[i][2]) / 2 - view.x) * view.scale, y = ((boxes[i][1] + boxes[i][3]) / 2 - view.y) * view.scale;
    const dot = [x - 3, y - 3, x + 3, y + 3], width = pen.measureText(name).width + 4, height = TOWN_TYPE + 2;
    const sides = [[-width / 2, -height - 3], [-width / 2, 4], [4, -height / 2], [-width - 4, -height / 2]];
    const box = sides.map(([dx, dy]) => [x + dx, y + dy, x + dx + width, y + dy + height]).find(isFree);
    if (!box || !isFree(dot)) continue;
    taken.push(box, dot);
    if (meet(dot, screen)) placed.push({ name, x, y, box });
  }
  return placed;
}

function nameTowns(pen) {
  pen.save();
  Object.assign(pen, { font: `${TOWN_TYPE}px system-ui, sans-serif`, textAlign: "center", textBaseline: "middle" });
  Object.assign(pen, { fillStyle: "#222", strokeStyle: "#fff", lineWidth: 3.5, lineJoin: "round" });
  labels = placeLabels(pen);
  for (const { name, x, y, box } of labels) {
    const middle = [(box[0] + box[2]) / 2, (box[1] + box[3]) / 2];
    pen.beginPath();
    pen.arc(x, y, 2, 0, 2 * Math.PI);
    pen.stroke();
    pen.fill();
    pen.strokeText(name, ...middle);
    pen.fillText(name, ...middle);
  }
  pen.restore();
}

function move(next) {
  view = next;
  show();
  clearTimeout(timer);
  timer = setTimeout(redraw, 150);
}

function zoom(factor, x = canvas.clientWidth / 2, y = canvas.clientHeight / 2) {
  const scale = view.scale * factor;
  move({ x: view.x + x / view.scale - x / scale, y: view.y + y / view.scale - y / scale, scale });
}

function frame(chosen, margin) {
  const [left, top, right, bottom] = boxOf(chosen);
  const scale = Math.min(canvas.clientWidth / (right - left), canvas.clientHeight / (bottom - top)) / margin;
  view = { x: (left + right - canvas.clientWidth / scale) / 2, y: (top + bottom - canvas.clientHeight / scale) / 2, scale };
  redraw();
}

function holds(i, x, y) {
  let inside = false;
  for (let r = areas[i]; r < areas[i + 1]; r++) {
    for (let v = 2 * rings[r]; v < 2 * rings[r + 1] - 2; v += 2) {
      const [x0, y0, x1, y1] = xy.subarray(v, v + 4);
      if (y0 > y !== y1 > y && x < x0 + ((y - y0) / (y1 - y0)) * (x1 - x0)) inside = !inside;
    }
  }
  return inside;
}

function describe(i) {
  current = i;
  $("details").replaceChildren();
  if (i < 0) return;
  const at = (name) => column(name)[i];
  const limits = (value, error) => `${value.toFixed(3)} (${Math.max(0, value - 1.96 * error).toFixed(2)} to ${(value + 1.96 * error).toFixed(2)})`;
  const headings = { area: "Area", name: "Name", district_name: "District", region: "Region" };
  const rows = [
    ...Object.keys(headings).filter((key) => key in data.text).map((key) => [headings[key], data.text[key][i]]),
    ["Risk", limits(at("risk"), Math.hypot(at("f1_se") * at("f2"), at("f2_se") * at("f1")))],
    ["F1", limits(at("f1"), at("f1_se"))],
    ["F2", limits(at("f2"), at("f2_se"))],
    ["Decile (1 = highest)", at("decile")],
    ...Array.from(predictors, ([name, values]) => [name, Number(values[i].toPrecision(4))]),
  ];
  for (const [name, value] of rows) {
    const row = $("details").insertRow();
    row.appendChild(document.createElement("th")).textContent = name;
    row.insertCell().textContent = value;
  }
}

function recolour() {
  const layer = data.layers[$("layer").selectedIndex];
  const span = (properties) => Object.assign(document.createElement("span"), properties);
  colours = Array.from(column(layer.name), (value) => layer.colours[layer.edges.findLastIndex((edge) => edge <= value) + 1]);
  $("key").replaceChildren(...layer.colours.map((colour) => span({ style: `background: ${colour}` })));
  $("ticks").replaceChildren(...layer.ticks.map((tick) => span({ textContent: tick })));
  describe(current);
}

$("find").onsubmit = (event) => {
  event.preventDefault();
  const wanted = $("search").value.trim().toLowerCase(), texts = Object.values(data.text);
  let town;
  for (const test of [(text) => text === wanted, (text) => text.includes(wanted)]) {
    const matches = (text) => wanted && test(text.toLowerCase());
    marked = everyArea.filter((i) => texts.some((text) => matches(text[i])));
    town = marked.length ? undefined : data.towns.find(([name]) => matches(name));
    if (town) marked = [town[1]];
    if (marked.length) break;
  }
  $("message").textContent = marked.length === 1 || !wanted ? "" : `${marked.length || "No"} areas found.`;
  if (town) $("message").textContent = `This is the neighbourhood at the centre of ${town[0]}.`;
  describe(marked.length === 1 ? marked[0] : -1);
  if (marked.length) frame(marked, town ? TOWN_VIEW : marked.length === 1 ? AREA_VIEW : 1.2); else show();
};
canvas.onpointerdown = canvas.onpointermove = (event) => {
  if (event.buttons && event.type === "pointermove") {
    return move({ ...view, x: view.x - event.movementX / view.scale, y: view.y - event.movementY / view.scale });
  }
  const x = view.x + event.offsetX / view.scale, y = view.y + event.offsetY / view.scale;
  const found = boxes.findLastIndex((box, i) => box[0] <= x && x <= box[2] && box[1] <= y && y <= box[3] && holds(i, x, y));
  if (found >= 0 && found !== current) {
    describe(found);
    show();
  }
};
canvas.onwheel = (event) => {
  event.preventDefault();
  zoom(event.deltaY < 0 ? 1.25 : 0.8, event.offsetX, event.offsetY);
};
$("closer").onclick = () => zoom(2);
$("further").onclick = () => zoom(0.5);
$("reset").onclick = () => frame(everyArea, 1.05);
window.onresize = redraw;
for (const [id, choices] of [["layer", data.layers], ["stratum", data.strata]]) {
  $(id).append(...choices.map((choice) => new Option(choice.label)));
  $(id).selectedIndex = data[id];
  $(id).onchange = () => { recolour(); redraw(); };
}
const places = new Set([...data.towns.map(([name]) => name), ...(data.text.region ?? []), ...(data.text.district_name ?? [])]);
$("places").append(...Array.from(places, (name) => new Option(name)));
recolour();
frame(everyArea, 1.05);
