// The page's data, and what the reader has chosen. An area is its position in `text.area`.
"use strict";

const $ = (id) => document.getElementById(id);
const data = JSON.parse($("data").textContent);

const NONE = -1;
const AVERAGE_CARE = "_average_care";
const PLACE_KINDS = { nation: "Nation", region: "Region", district_name: "District" };

let text; // columns of codes and names
let places; // nations, regions and districts, as { name, kind, areas }
let ranked; // the areas that maps show; one that is new in 2021 overlaps them

const state = {
  layer: "risk", // or "f1", "f2", "decile" or "predictor"
  predictor: null,
  care: AVERAGE_CARE, // the end of a figure's name
  sex: data.first.sex,
  band: data.first.band,
  layout: null,
  place: null, // which the ranking is for
  area: NONE, // whose card is open
};

/** Return a new element. Strings among the children become text, never markup. */
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Return a column's value in each area, for the chosen sex. */
function column(name, band = state.band) {
  const count = text.area.length;
  const stratum = data.sexes.indexOf(state.sex) * data.bands.length + data.bands.indexOf(band);
  return data.figures[name].values.subarray(stratum * count, (stratum + 1) * count);
}

/** Return the column that holds "risk", "f1" or "f2" for the chosen care homes. */
function columnName(layer) {
  return layer === "f2" ? layer : layer + state.care;
}

/** Return an area's "risk", "f1" or "f2" as a number, and as text with its limits. */
function estimate(layer, area, band = state.band) {
  const name = columnName(layer);
  const value = column(name, band)[area];
  const margin = column(`${name}_margin`, band)[area];
  const print = (number) => (Number.isNaN(number) ? "" : number.toFixed(data.figures[name].decimals));
  return { value, shown: print(value), low: print(Math.max(value - margin, 0)), high: print(value + margin) };
}

/** Return the values that colour the map, and their key. */
function mapped() {
  if (state.layer === "predictor") return { values: state.predictor.values.values, key: state.predictor.key };
  if (state.layer === "decile") return { values: column("decile"), key: data.keys.decile };
  return { values: column(columnName(state.layer)), key: state.layer === "f2" ? data.keys.f2 : data.keys.risk };
}

/** Return the position of a value's colour in a key, or NONE if it is missing. */
function shadeOf(value, key) {
  if (Number.isNaN(value)) return NONE;
  let shade = 0;
  while (shade < key.edges.length && key.edges[shade] <= value) shade++;
  return shade;
}

function findPlaces() {
  const found = [];
  for (const [name, kind] of Object.entries(PLACE_KINDS)) {
    const areasOf = new Map();
    for (const area of name in text ? ranked : []) {
      const place = text[name][area];
      if (!areasOf.has(place)) areasOf.set(place, []);
      areasOf.get(place).push(area);
    }
    areasOf.delete("");
    for (const place of [...areasOf.keys()].sort(new Intl.Collator("en", { numeric: true }).compare)) {
      found.push({ name: place, kind, areas: areasOf.get(place) });
    }
  }
  return found;
}
