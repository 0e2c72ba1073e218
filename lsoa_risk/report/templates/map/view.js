// What part of the map is on the screen. A gesture moves the last pictures, and a pause paints a sharp one.
"use strict";

const PAUSE = 90; // milliseconds
const PAINTING_TIME = 12; // milliseconds at a stretch
const MARGIN = 1.06; // around the whole map
const AREAS_AROUND = 100; // about as many as are in view around a chosen area
const HEXAGONS_AROUND = 12; // at least, from a chosen area to the edge of the view
const CLOSEST = 4000; // times the scale of the whole map
const FURTHEST = 0.6;

const map = {
  view: null, // { x, y } of the top left corner, `scale` in pixels to a unit, and { width, height } in pixels
  colours: [],
  sharp: null, // the latest picture
  backdrop: null, // a picture of the whole map, which fills the gaps around that
  pointed: NONE, // the area under the pointer
  isPainted: false,
  job: 0, // rises to abandon a painting
  isFrameDue: false,
};

/** Return the view that has this box in its middle. */
function viewOf(box, margin = MARGIN) {
  const { clientWidth: width, clientHeight: height } = $("map");
  const scale = Math.min(width / (box.right - box.left), height / (box.bottom - box.top)) / margin;
  const x = (box.left + box.right - width / scale) / 2;
  const y = (box.top + box.bottom - height / scale) / 2;
  return { x, y, scale, width, height };
}

/** Return the point of the map at a pixel. */
function onMap(x, y) {
  return { x: map.view.x + x / map.view.scale, y: map.view.y + y / map.view.scale };
}

function moveTo(view, pause = PAUSE) {
  const { left, top, right, bottom } = state.layout.whole;
  const halfWidth = view.width / view.scale / 2;
  const halfHeight = view.height / view.scale / 2;
  const x = Math.min(Math.max(view.x, left - halfWidth), right - halfWidth); // so that the map cannot be lost
  const y = Math.min(Math.max(view.y, top - halfHeight), bottom - halfHeight);
  map.view = { ...view, x, y };
  showSoon();
  repaint(pause);
}

function panBy(dx, dy) {
  const { x, y, scale } = map.view;
  moveTo({ ...map.view, x: x - dx / scale, y: y - dy / scale });
}

/** Zoom, keeping the point at this pixel where it is. */
function zoomBy(factor, x = map.view.width / 2, y = map.view.height / 2) {
  const whole = viewOf(state.layout.whole).scale;
  const scale = Math.min(Math.max(map.view.scale * factor, FURTHEST * whole), CLOSEST * whole);
  const fixed = onMap(x, y);
  moveTo({ ...map.view, x: fixed.x - x / scale, y: fixed.y - y / scale, scale });
}

function showWholeMap() {
  moveTo(viewOf(state.layout.whole), 0);
}

function showAreas(areas) {
  const margin = Math.max(1.2, Math.sqrt(AREAS_AROUND / areas.length)); // a small place is shown among its neighbours
  const box = state.layout.boxAround(areas) ?? state.layout.whole;
  const view = viewOf(box, margin);
  const whole = viewOf(state.layout.whole);
  moveTo(view.scale > whole.scale ? view : whole, 0);
}

/** Put an area in the middle, with about this many others around it. */
function showAround(area, count = AREAS_AROUND) {
  const { layout } = state;
  if (!layout.has(area)) return;
  const { x, y } = layout.middle(area);
  const distances = Float64Array.from(layout.areas, (other) => {
    const middle = layout.middle(other);
    return Math.max(Math.abs(middle.x - x), Math.abs(middle.y - y));
  });
  const { left, top, right, bottom } = layout.boxes[area];
  const furthest = distances.sort()[Math.min(count, distances.length >> 2)];
  const reach = Math.max(furthest, right - left, bottom - top, layout.kind === "hexagons" ? HEXAGONS_AROUND : 0);
  moveTo(viewOf(boxAbout(x, y, 2 * reach, 2 * reach)), 0);
}

function recolour() {
  map.colours = areaColours();
  map.backdrop = null;
  repaint(0);
}

async function repaint(pause) {
  const job = ++map.job;
  map.isPainted = false;
  await new Promise((resume) => setTimeout(resume, pause));
  const sharp = await paint(map.view, job);
  if (!sharp) return;
  map.sharp = sharp;
  show();
  const whole = viewOf(state.layout.whole);
  const isWhole = ["x", "y", "scale"].every((part) => Math.abs(whole[part] - sharp.view[part]) < 1e-9);
  map.backdrop ??= isWhole ? sharp : await paint(whole, job);
  if (job === map.job) map.isPainted = true;
}

/** Return a picture of a view, or null if a later job has begun. */
async function paint(view, job) {
  if (job !== map.job || !view.width || !view.height) return null;
  const steps = painting(state.layout, map.colours, view);
  while (job === map.job) {
    const deadline = performance.now() + PAINTING_TIME;
    while (performance.now() < deadline) {
      const { done, value } = steps.next();
      if (done) return value;
    }
    await afterOtherEvents();
  }
  return null;
}

/** Let the browser handle input and draw a frame. A timer would add 4 milliseconds each time. */
function afterOtherEvents() {
  return new Promise((resume) => {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = resume;
    port2.postMessage(null);
  });
}

function showSoon() {
  if (map.isFrameDue) return;
  map.isFrameDue = true;
  requestAnimationFrame(() => {
    map.isFrameDue = false;
    show();
  });
}

function show() {
  const { view } = map;
  const canvas = $("map");
  const size = { width: Math.floor(view.width * pixelRatio()), height: Math.floor(view.height * pixelRatio()) };
  if (canvas.width !== size.width || canvas.height !== size.height) Object.assign(canvas, size);
  const pen = canvas.getContext("2d");
  pen.setTransform(pixelRatio(), 0, 0, pixelRatio(), 0, 0);
  pen.fillStyle = BACKGROUND;
  pen.fillRect(0, 0, view.width, view.height);
  for (const picture of new Set([map.backdrop, map.sharp].filter(Boolean))) {
    const { x, y } = onScreen(picture.view, view);
    const zoom = view.scale / picture.view.scale / pixelRatio();
    pen.drawImage(picture.canvas, x, y, picture.canvas.width * zoom, picture.canvas.height * zoom);
  }
  ringArea(pen, map.pointed, 1.5);
  ringArea(pen, state.area, 2.5);
  drawLabels(pen, state.layout, view);
}

/** Outline an area in black on white, which shows on any colour. A small one gets a circle. */
function ringArea(pen, area, width) {
  if (!state.layout.has(area)) return;
  const { left, right } = state.layout.boxes[area];
  const { x, y } = onScreen(state.layout.middle(area), map.view);
  pen.beginPath();
  if ((right - left) * map.view.scale > ROOMY / 2) state.layout.trace(pen, area, map.view);
  else pen.arc(x, y, ROOMY / 2, 0, 2 * Math.PI);
  Object.assign(pen, { strokeStyle: "#fff", lineWidth: width + 3 });
  pen.stroke();
  Object.assign(pen, { strokeStyle: "#000", lineWidth: width });
  pen.stroke();
}

/** Keep the same middle, and the same share of the map, when the screen's size changes. */
function fitToScreen() {
  const old = map.view;
  const { width, height, scale: wholeScale } = viewOf(state.layout.whole);
  if (!width || !height || (width === old.width && height === old.height)) return;
  if (!old.width || !old.height) return showWholeMap();
  const { left, top, right, bottom } = state.layout.whole;
  const oldWholeScale = Math.min(old.width / (right - left), old.height / (bottom - top)) / MARGIN;
  const scale = (old.scale * wholeScale) / oldWholeScale;
  const middle = onMap(old.width / 2, old.height / 2);
  moveTo({ x: middle.x - width / scale / 2, y: middle.y - height / scale / 2, scale, width, height });
}
