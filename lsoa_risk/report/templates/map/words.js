// Figures and places in plain words.
"use strict";

const SEXES = { male: "Men", female: "Women", persons: "People" };
const CARE_WORDS = { _average_care: "average care homes", "": "each area’s own care homes", _no_care: "no care homes" };

const counted = (count, noun) => `${count.toLocaleString("en-GB")} ${noun}${count === 1 ? "" : "s"}`;
const bandWords = (band) => (band === "all" ? "All ages" : band.replace("-", "–"));
const careWords = () => (data.hasCareHomes ? `, with ${CARE_WORDS[state.care]}` : "");
const rangeWords = ({ low, high }) => (low ? `${low} to ${high}` : "not known");

/** Return "Men aged 70–79". */
function whoWords() {
  return `${SEXES[state.sex]} ${state.band === "all" ? "of all ages" : `aged ${bandWords(state.band)}`}`;
}

/** Return "30% above England". */
function ratioWords(ratio, base = data.nation, decimals = 0) {
  if (Number.isNaN(ratio)) return "not known";
  const percent = Math.abs(100 * (ratio - 1)).toFixed(decimals);
  if (Number(percent) === 0) return `the same as ${base}`;
  return `${percent}% ${ratio > 1 ? "above" : "below"} ${base}`;
}

/** Return "1.9 less than England’s 18.8". */
function lifeWords(years, national) {
  const gap = Math.abs(years - national).toFixed(1);
  const comparison = Number(gap) === 0 ? "the same as" : `${gap} ${years > national ? "more" : "less"} than`;
  return `${comparison} ${data.nation}’s ${national.toFixed(1)}`;
}

/** Return what the map's colour says of an area. */
function colourWords(area) {
  const value = mapped().values[area];
  if (state.layer === "predictor") return predictorWords(state.predictor, area);
  if (state.layer === "decile") return `Decile ${value} of 10`;
  return state.layer === "f2" ? ratioWords(value, "expected", 1) : ratioWords(value);
}

function predictorWords({ values }, area) {
  return values.values[area].toLocaleString("en-GB", { maximumFractionDigits: Math.max(values.decimals, 0) });
}

function headingWords() {
  const who = whoWords().toLowerCase();
  if (state.layer === "predictor") return state.predictor.label;
  if (state.layer === "decile") return `Socio-economic decile: ${SEXES[state.sex].toLowerCase()}`;
  if (state.layer === "f2") return `What F1 leaves unexplained (F2): ${who}`;
  if (state.layer === "f1") return `Death rate predicted by circumstances (F1): ${who}${careWords()}`;
  return `Death rate of ${who}${careWords()}`;
}

/** Return an area's best-known name, a line that has all its others, and a brief one with its code and place. */
function namesOf(area) {
  const known = (...columns) => columns.map((name) => text[name]?.[area]).filter(Boolean);
  const places = known("district_name", "region", "nation");
  const [title, ...others] = new Set([...known("neighbourhood", "name", "area"), ...places]);
  const brief = others.filter((name) => name === text.area[area] || name === places[0]);
  return { title, others: others.join(" · "), brief: brief.join(" · ") };
}
