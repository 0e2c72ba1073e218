// What the reader can do, and the start of the page.
"use strict";

/** Change what is shown. */
function change(choices) {
  Object.assign(state, choices);
  drawSwitches();
  drawKey();
  drawCard();
  drawRanking();
  recolour();
}

/** Open an area's card, or close the card for NONE. */
function chooseArea(area) {
  state.area = area;
  $("message").textContent = "";
  const address = location.href.split("#")[0];
  history.replaceState(null, "", area === NONE ? address : `${address}#${encodeURIComponent(text.area[area])}`);
  drawCard();
  showSoon();
  if (area === NONE) return;
  $("card").parentElement.scrollTop = 0;
  $("frame").scrollIntoView(); // on a phone, the card covers what is below the map
}

function goToArea(area, around) {
  if (state.place && !state.place.areas.includes(area)) change({ place: null });
  chooseArea(area);
  showAround(area, around);
}

/** Show a district or a region, and rank its areas; or the whole map, for null. */
function choosePlace(place) {
  rowsShown = FIRST_ROWS;
  chooseArea(NONE);
  change({ place });
  if (place) showAreas(place.areas);
  else showWholeMap();
}

/** Draw the areas another way, and keep to the same part of the country. */
function chooseLayout(layout) {
  const isClose = map.view && map.view.scale > 2 * viewOf(state.layout.whole).scale;
  const middle = isClose && onMap(map.view.width / 2, map.view.height / 2);
  const inMiddle = isClose ? state.layout.areaAt(middle.x, middle.y, Infinity) : NONE;
  layout.names ??= namesFor(layout);
  map.sharp = null;
  change({ layout });
  if (layout.has(state.area) && isClose) showAround(state.area);
  else if (state.place) showAreas(state.place.areas);
  else if (layout.has(inMiddle)) showAround(inMiddle, AREAS_IN_A_TOWN);
  else showWholeMap();
}

function followAddress() {
  const code = new URLSearchParams(`code=${location.hash.slice(1)}`).get("code").trim();
  if (!code) return chooseArea(NONE);
  let area = text.area.indexOf(code);
  if (area === NONE) area = text.area.findIndex((known) => known.toUpperCase() === code.toUpperCase());
  if (area !== NONE) return goToArea(area);
  chooseArea(NONE);
  $("message").textContent = `This map has no area “${code}”.`;
}

function closeCard() {
  if ($("card").contains(document.activeElement)) $("map").focus({ preventScroll: true });
  chooseArea(NONE);
}

function onPageKey(event) {
  if (event.target === $("search")) return;
  if (event.key === "Escape") closeCard();
  if (event.key === "/") {
    event.preventDefault();
    $("search").select();
  }
}

/** Return the choices that show the figure which the map was asked to open with. */
function firstChoices() {
  const { figure } = data.first;
  const predictor = data.predictors.find(({ name }) => name === figure);
  if (predictor) return { layer: "predictor", predictor };
  const [, layer, care] = figure.match(/^(risk|f1|f2|decile)(.*)/);
  return data.hasCareHomes && ["risk", "f1"].includes(layer) ? { layer, care } : { layer };
}

async function start() {
  [text] = await Promise.all([unpackText(data.text), unpackWithin(data)]);
  const layouts = data.layouts.map((packed) => new Layout(packed));
  ranked = [...text.area.keys()].filter((area) => layouts.some((layout) => layout.has(area)));
  places = findPlaces();
  setUpSwitches(layouts);
  setUpSearch();
  setUpRanking();
  Object.assign(state, firstChoices());
  const isFull = (layout) => layout.kind !== "dots" && layout.areas.length > 0.99 * ranked.length;
  chooseLayout(layouts.find(isFull) ?? layouts[0]);
  setUpGestures();
  $("close").onclick = closeCard;
  document.onkeydown = onPageKey;
  window.onhashchange = followAddress;
  document.body.removeAttribute("aria-busy");
  showWholeMap(); // the heading and the key have taken their room now
  if (location.hash) followAddress();
}

start().catch((error) => {
  $("heading").textContent = "This browser could not draw the map. Try one from 2023 or later.";
  throw error;
});
