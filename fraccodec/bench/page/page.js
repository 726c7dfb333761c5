"use strict";

const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);
const [viewport, divider, wipe] = ["viewport", "divider", "wipe"].map(element);
const SIDES = ["left", "right"];
const ORIGINAL = "original";

function fill(id, choices, chosen) {
  element(id).append(...choices.map(([value, text]) => new Option(text, value)));
  element(id).value = chosen;
}

function show() {
  const picture = data.pictures[element("picture").value];
  const { views } = picture.rates[element("rate").value];
  const [left, right] = SIDES.map((side) => {
    const choice = element(side), image = element(`${side}-image`), view = views[choice.value];
    const hasFailed = !view && choice.value !== ORIGINAL;
    image.src = view ? view.source : picture.original;
    image.alt = `${picture.name}: ${choice.selectedOptions[0].text}`;
    element(`${side}-figures`).textContent = view
      ? `${view.bytes.toLocaleString("en")} bytes, ${view.bpp.toFixed(3)} bpp\n${view.scores.join(", ")}`
      : hasFailed ? "This codec failed here, so the original is shown." : "";
    return view;
  });
  compareSizes(left, right);
  const [whole, shown] = [picture.whole.join("×"), picture.shown.join("×")];
  element("extent").textContent =
    whole === shown ? "" : `${shown} of ${whole} pixels are shown; the figures are for all.`;
  zoom(picture.shown);
}

function compareSizes(left, right) {
  const change = left && right ? left.bytes / right.bytes - 1 : 0;
  const unequal = Math.abs(change) > data.tolerance;
  let text = left && right ? "The two files are the same size." : "The original is not compressed.";
  if (change) {
    const percent = Math.abs(100 * change).toFixed(1);
    text = `The left file is ${percent}% ${change > 0 ? "larger" : "smaller"}.`;
  }
  element("sizes").textContent = unequal ? `Unequal: no setting comes nearer. ${text}` : text;
  element("sizes").classList.toggle("unequal", unequal);
}

// Keeps the middle in place, and gives each pixel a whole number of the screen's.
function zoom([width, height]) {
  const across = (viewport.scrollLeft + viewport.clientWidth / 2) / viewport.scrollWidth;
  const down = (viewport.scrollTop + viewport.clientHeight / 2) / viewport.scrollHeight;
  const scale = (element("zoom").value * Math.max(1, Math.round(devicePixelRatio))) / devicePixelRatio;
  for (const image of viewport.children) {
    image.style.width = `${width * scale}px`;
    image.style.height = `${height * scale}px`;
  }
  viewport.scrollLeft = across * viewport.scrollWidth - viewport.clientWidth / 2;
  viewport.scrollTop = down * viewport.scrollHeight - viewport.clientHeight / 2;
  placeWipe();
}

// The wipe belongs to the viewport, so it stays in sight while the pictures pan under it.
function placeWipe() {
  const x = Math.round((viewport.clientWidth * wipe.value) / 100);
  divider.style.left = `${x}px`;
  divider.style.height = `${viewport.clientHeight}px`;
  // The other three edges lie outside, or the browser would blend the two pictures along them.
  const right = `calc(100% - ${viewport.scrollLeft + x}px)`;
  element("left-image").style.clipPath = `inset(-1px ${right} -1px -1px)`;
}

function drag(event) {
  wipe.value = (100 * (event.clientX - viewport.getBoundingClientRect().left)) / viewport.clientWidth;
  placeWipe();
}

function startComparison() {
  const codecs = Object.keys(data.codecs), rates = data.pictures[0].rates;
  const choices = [[ORIGINAL, "Original"], ...Object.entries(data.codecs)];
  const rival = [...data.anchors, ...codecs].find((name) => name !== codecs[0]) ?? ORIGINAL;
  fill("picture", data.pictures.map(({ name }, index) => [index, name]), 0);
  fill("rate", rates.map(({ bpp }, index) => [index, `${bpp} bpp`]), rates.length >> 1);
  fill("left", choices, codecs[0]);
  fill("right", choices, rival);

  for (const select of document.querySelectorAll("select")) select.onchange = show;
  wipe.oninput = viewport.onscroll = placeWipe;
  window.onresize = show;
  divider.onpointermove = (event) => divider.hasPointerCapture(event.pointerId) && drag(event);
  for (const target of [divider, ...viewport.children]) {
    target.onpointerdown = (event) => {
      // A finger on the picture pans it.
      if (event.button || (event.pointerType === "touch" && target !== divider)) return;
      divider.setPointerCapture(event.pointerId);
      drag(event);
    };
  }
  element("comparison").hidden = false;
  show();
}

for (const { label, source } of data.plots) {
  const alt = `${label} against size, and BD-rates`;
  element("curves").append(Object.assign(new Image(), { src: source, alt }));
}
if (data.pictures.length) startComparison();
