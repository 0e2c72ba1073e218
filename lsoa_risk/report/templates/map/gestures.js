// The mouse, fingers and keys, on the map.
"use strict";

const CLICK_SLIP = 5; // pixels that a pointer may move in a click
const REACH = 10; // pixels from a small area's middle, within which it is picked
const KEY_STEP = 60; // pixels; with Shift, a tenth of that
const WHEEL_TO_DOUBLE = 300; // pixels
const PIXELS_IN_A_LINE = 33; // for a wheel that counts in lines
const TIP_GAP = 14; // pixels from the pointer

const pointers = new Map(); // those that are down, each at its latest pixel
let slip = 0; // how far they have moved

function areaAtPixel(x, y) {
  const point = onMap(x, y);
  return state.layout.areaAt(point.x, point.y, REACH / map.view.scale);
}

/** Name the area under a pixel, beside it. */
function pointAt(x, y) {
  const area = x === undefined ? NONE : areaAtPixel(x, y);
  if (area !== map.pointed) showSoon();
  map.pointed = area;
  const tip = $("tip");
  tip.hidden = area === NONE;
  $("map").style.cursor = area === NONE ? "" : "pointer";
  if (area === NONE) return;
  const { title, brief } = namesOf(area);
  tip.replaceChildren(element("strong", {}, title), element("small", {}, brief), colourWords(area));
  const beside = (at, size, room) => Math.max(0, at + TIP_GAP + size > room ? at - TIP_GAP - size : at + TIP_GAP);
  tip.style.left = `${beside(x, tip.offsetWidth, map.view.width)}px`;
  tip.style.top = `${beside(y, tip.offsetHeight, map.view.height)}px`;
}

function onPointerDown(event) {
  if (event.button) return;
  $("map").setPointerCapture(event.pointerId);
  pointers.set(event.pointerId, { x: event.offsetX, y: event.offsetY });
  slip = pointers.size > 1 ? Infinity : 0;
}

function onPointerMove(event) {
  const now = { x: event.offsetX, y: event.offsetY };
  const before = pointers.get(event.pointerId);
  if (!before) return pointAt(now.x, now.y);
  const other = [...pointers.values()].find((pointer) => pointer !== before);
  pointers.set(event.pointerId, now);
  const apart = (one, two) => Math.hypot(one.x - two.x, one.y - two.y);
  slip += apart(now, before);
  pointAt();
  if (other && apart(before, other)) zoomBy(apart(now, other) / apart(before, other), other.x, other.y);
  else panBy(now.x - before.x, now.y - before.y);
}

function onPointerUp(event) {
  const wasDown = pointers.delete(event.pointerId);
  if (wasDown && slip < CLICK_SLIP) chooseArea(areaAtPixel(event.offsetX, event.offsetY));
}

function onWheel(event) {
  event.preventDefault();
  const pixels = event.deltaMode ? event.deltaY * PIXELS_IN_A_LINE : event.deltaY;
  pointAt();
  zoomBy(2 ** (-pixels / WHEEL_TO_DOUBLE), event.offsetX, event.offsetY);
}

function onMapKey(event) {
  const step = event.shiftKey ? KEY_STEP / 10 : KEY_STEP;
  const middle = [map.view.width / 2, map.view.height / 2];
  const actions = {
    ArrowLeft: () => panBy(step, 0),
    ArrowRight: () => panBy(-step, 0),
    ArrowUp: () => panBy(0, step),
    ArrowDown: () => panBy(0, -step),
    "+": () => zoomBy(2),
    "=": () => zoomBy(2),
    "-": () => zoomBy(0.5),
    0: showWholeMap,
    Enter: () => chooseArea(areaAtPixel(...middle)),
  };
  if (!(event.key in actions) || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  actions[event.key]();
  pointAt(...middle);
}

function setUpGestures() {
  const canvas = $("map");
  canvas.onpointerdown = onPointerDown;
  canvas.onpointermove = onPointerMove;
  canvas.onpointerup = onPointerUp;
  canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
  canvas.onpointerleave = canvas.onblur = () => pointAt();
  canvas.ondblclick = (event) => zoomBy(2, event.offsetX, event.offsetY);
  canvas.onkeydown = onMapKey;
  canvas.addEventListener("wheel", onWheel, { passive: false });
  $("closer").onclick = () => zoomBy(2);
  $("further").onclick = () => zoomBy(0.5);
  $("whole").onclick = () => choosePlace(null);
  new ResizeObserver(fitToScreen).observe(canvas);
}
