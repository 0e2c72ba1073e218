// Paints the areas into a picture. That takes longer than a frame, so it is done in batches that can be abandoned.
"use strict";

const BACKGROUND = "#e6e6e3";
const NO_VALUE = "#9a9a9a";
const FADE = 0.72; // towards the background, for areas outside the chosen place
const BATCH = 500; // areas or edges
const SPECK = 1.6; // pixels; a smaller area is painted as a square of this size
const ROOMY = 14; // pixels; a larger area gets an edge of its own
const FEW_AREAS = 8000; // in view; with more, borders are fainter, or they would hide the colours
const MOST_PIXEL_RATIO = 2;

const pixelRatio = () => Math.min(devicePixelRatio, MOST_PIXEL_RATIO);

function faded(colour) {
  const channel = (hex, at) => parseInt(hex.slice(at, at + 2), 16);
  const mixed = [1, 3, 5].map((at) => Math.round((1 - FADE) * channel(colour, at) + FADE * channel(BACKGROUND, at)));
  return `rgb(${mixed})`;
}

/** Return each area's colour. */
function areaColours() {
  const { values, key } = mapped();
  const colourIn = (palette, area) => palette[shadeOf(values[area], key)] ?? NO_VALUE;
  const palette = state.place ? key.colours.map(faded) : key.colours;
  const colours = text.area.map((_, area) => colourIn(palette, area));
  for (const area of state.place?.areas ?? []) colours[area] = colourIn(key.colours, area);
  return colours;
}

/** Paint a view, pausing after each batch. Return the picture, as { canvas, view }. */
function* painting(layout, colours, view) {
  const canvas = element("canvas", { width: view.width * pixelRatio(), height: view.height * pixelRatio() });
  const pen = canvas.getContext("2d", { willReadFrequently: true }); // small shapes are quicker off the graphics card
  pen.fillStyle = BACKGROUND;
  pen.fillRect(0, 0, canvas.width, canvas.height);
  pen.scale(pixelRatio(), pixelRatio());
  pen.lineJoin = "bevel";

  const right = view.x + view.width / view.scale;
  const bottom = view.y + view.height / view.scale;
  const isSeen = (box) => box.right >= view.x && box.left <= right && box.bottom >= view.y && box.top <= bottom;
  const seen = layout.areas.filter((area) => isSeen(layout.boxes[area]));
  yield* inBatches(pen, seen, (areas) => areas.forEach((area) => paintArea(pen, layout, area, colours[area], view)));

  const isClose = seen.length < FEW_AREAS;
  Object.assign(pen, { strokeStyle: "#8a8f94", lineWidth: 0.5 });
  yield* inBatches(pen, layout.coast, (edges) => paintEdges(pen, layout, edges, view));
  Object.assign(pen, { strokeStyle: isClose ? "#30363c" : "#30363cb0", lineWidth: isClose ? 1.1 : 0.6 });
  yield* inBatches(pen, layout.borders, (edges) => paintEdges(pen, layout, edges, view));
  return { canvas, view };
}

function* inBatches(pen, items, paint) {
  for (let start = 0; start < items.length; start += BATCH) {
    paint(items.slice(start, start + BATCH));
    pen.getImageData(0, 0, 1, 1); // or the browser would put off all the work until the picture is shown
    yield;
  }
}

function paintArea(pen, layout, area, colour, view) {
  const box = layout.boxes[area];
  const size = Math.max(box.right - box.left, box.bottom - box.top) * view.scale;
  pen.fillStyle = colour;
  if (size < SPECK) {
    const { x, y } = onScreen(layout.middle(area), view);
    pen.fillRect(x - SPECK / 2, y - SPECK / 2, SPECK, SPECK);
    return;
  }
  pen.beginPath();
  layout.trace(pen, area, view);
  pen.fill();
  pen.lineWidth = 1 / pixelRatio(); // in its own colour, this hides the seam between neighbours
  pen.strokeStyle = colour;
  pen.stroke();
  if (size > ROOMY) {
    pen.strokeStyle = "#8888885c"; // which shows on dark and light alike
    pen.stroke();
  }
}

function paintEdges(pen, layout, edges, view) {
  pen.beginPath();
  let last = NONE;
  for (const vertex of edges) {
    const from = onScreen({ x: layout.x[vertex], y: layout.y[vertex] }, view);
    const to = onScreen({ x: layout.x[vertex + 1], y: layout.y[vertex + 1] }, view);
    if (Math.max(from.x, to.x) < 0 || Math.min(from.x, to.x) > view.width) continue;
    if (Math.max(from.y, to.y) < 0 || Math.min(from.y, to.y) > view.height) continue;
    if (vertex !== last) pen.moveTo(from.x, from.y);
    pen.lineTo(to.x, to.y);
    last = vertex + 1;
  }
  pen.stroke();
}

/** Return a point of the map in the pixels of a view. */
function onScreen({ x, y }, view) {
  return { x: (x - view.x) * view.scale, y: (y - view.y) * view.scale };
}
