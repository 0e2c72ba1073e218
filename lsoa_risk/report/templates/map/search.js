// Search by code, or by the name of a town, a district or a neighbourhood.
"use strict";

const MOST_MATCHES = 8;
const AREAS_IN_A_TOWN = 1200; // about as many as are in view around one
const POSTCODE = /^[a-z]{1,2}\d[a-z\d]? ?\d[a-z]{2}$/;

let entries = null; // all that can be found, as { words, describe, go }, with larger places first
let matches = [];
let marked = 0; // the match that Enter takes

/** Return text without its case, accents and punctuation: "St. Môn's" is "st mons". */
function searchable(words) {
  const plain = words.normalize("NFD").replace(/[\p{M}'’.]/gu, "").replaceAll("&", " and ");
  return plain.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, " ").trim();
}

function listEntries() {
  const list = [];
  const add = (name, describe, go) => list.push({ words: searchable(name), describe, go });
  const addPlace = (place) => {
    const describe = () => ({ title: place.name, others: `${place.kind} · ${counted(place.areas.length, "area")}` });
    add(place.name, describe, () => (place.areas.length > 1 ? choosePlace(place) : goToArea(place.areas[0])));
  };
  places.forEach(addPlace);
  for (const { name, area } of data.towns) {
    add(name, () => ({ title: name, others: "Town centre" }), () => goToTown(name, area));
  }
  neighbourhoods().forEach(addPlace);
  for (const name of ["area", "name"]) {
    text[name]?.forEach((words, area) => words && add(words, () => namesOf(area), () => goToArea(area)));
  }
  return list;
}

/** Return a place for each name that people know. Several areas share one, and so may several districts. */
function neighbourhoods() {
  const found = new Map();
  for (const area of ranked.filter((area) => text.neighbourhood?.[area])) {
    const name = text.neighbourhood[area];
    const kind = text.district_name?.[area] || "Neighbourhood";
    const key = `${name}\n${kind}`;
    if (!found.has(key)) found.set(key, { name, kind, areas: [] });
    found.get(key).areas.push(area);
  }
  return [...found.values()];
}

function goToTown(name, area) {
  goToArea(area, AREAS_IN_A_TOWN);
  $("message").textContent = `This is the neighbourhood at the centre of ${name}.`;
}

/** Return the best entries: the whole name, then its start, then the start of a word, then anywhere. */
function matchesFor(typed) {
  const wanted = searchable(typed);
  if (!wanted) return [];
  entries ??= listEntries();
  const holding = entries.filter(({ words }) => words.includes(wanted));
  const tests = [
    ({ words }) => words === wanted,
    ({ words }) => words.startsWith(wanted),
    ({ words }) => words.includes(` ${wanted}`),
    () => true,
  ];
  const best = new Set(tests.flatMap((test) => holding.filter(test).slice(0, MOST_MATCHES)));
  return [...best].slice(0, MOST_MATCHES);
}

function drawMatches() {
  const options = matches.map((match, i) => {
    const { title, others } = match.describe();
    const option = element("li", { id: `match-${i}`, onclick: () => take(match) }, title, element("small", {}, others));
    option.setAttribute("role", "option");
    option.setAttribute("aria-selected", i === marked);
    return option;
  });
  $("matches").replaceChildren(...options);
  $("matches").hidden = !matches.length;
  $("search").setAttribute("aria-expanded", matches.length > 0);
  $("search").setAttribute("aria-activedescendant", options[marked]?.id ?? "");
}

function offer(found) {
  matches = found;
  marked = 0;
  drawMatches();
}

function take(match) {
  offer([]);
  if (matchMedia("(pointer: coarse)").matches) $("search").blur(); // or the phone's keys would hide the card
  match.go();
}

/** Return what can be searched for, such as "town, district or area code". */
function searchWords() {
  const kinds = [
    data.towns.length && "town",
    "district_name" in text && "district",
    ("name" in text || "neighbourhood" in text) && "name",
    "area code",
  ];
  return new Intl.ListFormat("en-GB", { type: "disjunction" }).format(kinds.filter(Boolean));
}

function notFoundWords(typed) {
  if (data.edition && POSTCODE.test(searchable(typed))) {
    return `This page holds no postcodes. “lsoa-risk lookup ${typed.toUpperCase()}” gives the area’s code.`;
  }
  return `Nothing matches “${typed}”. Search by ${searchWords()}, such as ${text.area[ranked[0]]}.`;
}

function onSearchKey(event) {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!step || !matches.length) return;
  event.preventDefault();
  marked = (marked + step + matches.length) % matches.length;
  drawMatches();
}

function setUpSearch() {
  const input = $("search");
  input.placeholder = searchWords().replace(/^./, (letter) => letter.toUpperCase());
  input.setAttribute("aria-label", `Search by ${searchWords()}`);
  input.oninput = () => offer(matchesFor(input.value));
  input.onkeydown = onSearchKey;
  input.onblur = () => offer([]);
  $("matches").onmousedown = (event) => event.preventDefault(); // which would close the list before the click
  $("find").onsubmit = (event) => {
    event.preventDefault();
    const typed = input.value.trim();
    const match = matches[marked] ?? matchesFor(typed)[0];
    if (match) take(match);
    else $("message").textContent = typed && notFoundWords(typed);
  };
}
