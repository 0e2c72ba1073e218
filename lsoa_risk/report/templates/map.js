"use strict";
const $ = (id) => document.getElementById(id);
const data = JSON.parse($("data").textContent);

function unpack(text, Kind = Float32Array) {
  const raw = atob(text), bytes = new Uint8Array(raw.length);
  for (let i = 0; i < raw.length; i++) bytes[i] = raw.charCodeAt(i);
  return new Kind(bytes.buffer);
}

const xy = unpack(data.xy), rings = unpack(data.rings, Uint32Array), areas = unpack(data.areas, Uint32Array);
const everyArea = Array.from(data.text.area.keys());
const predictors = new Map(data.predictors.map(([name, text]) => [name, unpack(text)]));
const boxes = everyArea.map((i) => {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (let v = 2 * rings[areas[i]]; v < 2 * rings[areas[i + 1]]; v++) {
    box[v % 2] = Math.min(box[v % 2], xy[v]);
    box[2 + (v % 2)] = Math.max(box[2 + (v % 2)], xy[v]);
  }
  return box;
});

const canvas = $("map"), picture = document.createElement("canvas");
let view = { x: 0, y: 0, scale: 1 }, pictured = view, colours = [], marked = [], current = -1, timer;

function column(name) {
  const values = data.strata[$("stratum").selectedIndex].values;
  if (!(name in values)) return predictors.get(name);
  if (typeof values[name] === "string") values[name] = unpack(values[name]);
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
  const edge = (side, pick) => chosen.reduce((best, i) => pick(best, boxes[i][side]), boxes[chosen[0]][side]);
  const [left, top, right, bottom] = [edge(0, Math.min), edge(1, Math.min), edge(2, Math.max), edge(3, Math.max)];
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
  const matching = (test) => everyArea.filter((i) => wanted && texts.some((text) => test(text[i].toLowerCase())));
  marked = matching((text) => text === wanted);
  if (!marked.length) marked = matching((text) => text.includes(wanted));
  $("message").textContent = marked.length === 1 || !wanted ? "" : `${marked.length || "No"} areas found.`;
  describe(marked.length === 1 ? marked[0] : -1);
  if (marked.length) frame(marked, marked.length === 1 ? 6 : 1.2); else show();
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
$("places").append(...Array.from(new Set([...(data.text.region ?? []), ...(data.text.district_name ?? [])]), (name) => new Option(name)));
recolour();
frame(everyArea, 1.05);
