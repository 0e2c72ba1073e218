// The map's heading and its key.
"use strict";

function drawKey() {
  const { key } = mapped();
  $("heading").textContent = headingWords();
  $("shades").replaceChildren(...key.colours.map((colour) => element("span", { style: `background: ${colour}` })));
  const ticks = key.ticks.map(([share, words]) => element("span", { style: `left: ${100 * share}%` }, words));
  $("ticks").replaceChildren(...ticks);
  $("key-note").textContent = keyNote();
}

function keyNote() {
  const sentences = [];
  if (state.layer !== "decile") sentences.push("The end colours include all that lies beyond.");
  if (state.layout.borders.length) {
    const kind = Object.values(PLACE_KINDS).findLast((kind) => places.some((place) => place.kind === kind));
    sentences.push(`Lines divide ${kind.toLowerCase()}s.`);
  }
  return sentences.join(" ");
}
