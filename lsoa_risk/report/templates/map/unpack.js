// The reverse of packing.py.
"use strict";

async function inflate(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

async function unpackText(base64) {
  return JSON.parse(new TextDecoder().decode(await inflate(base64)));
}

/** Return a flat list of numbers, with NaN for a missing one. */
async function unpackNumbers({ count, base, decimals, lag, bytes }) {
  const planes = await inflate(bytes);
  const codes = new Int32Array(count);
  for (let start = 0, shift = 0; start < planes.length; start += count, shift += 8) {
    for (let i = 0; i < count; i++) codes[i] |= planes[start + i] << shift;
  }
  const scale = 10 ** decimals;
  const values = new Float32Array(count);
  for (let i = 0; i < count; i++) {
    const step = (codes[i] >>> 1) ^ -(codes[i] & 1);
    codes[i] = i < lag ? step : step + codes[i - lag];
    values[i] = codes[i] ? (base + codes[i]) / scale : NaN;
  }
  return values;
}

/** Give every packed list within the data its `values`. */
async function unpackWithin(data) {
  if (data === null || typeof data !== "object") return;
  if (typeof data.bytes === "string") data.values = await unpackNumbers(data);
  else await Promise.all(Object.values(data).map(unpackWithin));
}
