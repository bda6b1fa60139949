// DATA lists the pages. A page's views are [x, y, width, height]: the whole, and perhaps a detail.
const REMOVED_COLOUR = [230, 0, 140];
const CLASSES = { text: ["text", "#222"], bleed: ["bleed-through", "#009e73"], paper: ["paper", "#e69f00"] };
const GRIP = 12; // how near the dividing line a drag takes hold of it, in screen pixels
const MOST_ZOOM = 32;
const LONGEST_SCALE = 160; // the scale bar, in screen pixels

const byId = (id) => document.getElementById(id);
const canvas = byId("canvas");
const camera = { x: 0, y: 0, zoom: 1 }; // the page point at the top left, and screen pixels to a page pixel
let layers = { left: [], right: [], removed: [] };
let requests = 0;

const page = () => DATA[byId("page").selectedIndex];
const runOn = (side) => page().runs[byId(side).selectedIndex];
const nameOf = (run) => `${run.method}, ${run.modality}`;
const splitX = () => (canvas.clientWidth * byId("split").value) / 100;

function offer(id, names) {
  const before = byId(id).value;
  byId(id).replaceChildren(...names.map((name) => new Option(name, name, false, name === before)));
  byId(id).disabled = names.length < 2;
}

async function decoded(url) {
  const image = new Image();
  await new Promise((resolve) => Object.assign(image, { onload: resolve, src: url }));
  return image;
}

// The overlay comes as a gray picture, whose brightness becomes the opacity of one colour.
async function tinted(url) {
  const image = await decoded(url);
  const sheet = Object.assign(document.createElement("canvas"), { width: image.width, height: image.height });
  const context = sheet.getContext("2d");
  context.drawImage(image, 0, 0);
  const pixels = context.getImageData(0, 0, image.width, image.height);
  const { data } = pixels;
  const [red, green, blue] = REMOVED_COLOUR;
  for (let at = 0; at < data.length; at += 4) {
    data[at + 3] = 0.8 * data[at];
    data[at] = red;
    data[at + 1] = green;
    data[at + 2] = blue;
  }
  context.putImageData(pixels, 0, 0);
  return sheet;
}

async function loadPictures() {
  const request = ++requests;
  canvas.setAttribute("aria-busy", "true");
  const bandOf = (side) => (byId("band").value in runOn(side).pictures ? byId("band").value : "gray");
  const picture = (side) => Promise.all(runOn(side).pictures[bandOf(side)].map(decoded));
  const overlay = Promise.all(byId("overlay").checked ? runOn("right").removed.map(tinted) : []);
  const [left, right, removed] = await Promise.all([picture("left"), picture("right"), overlay]);
  if (request !== requests) return;
  layers = { left, right, removed };
  for (const side of ["left", "right"]) {
    byId(`${side}-name`).textContent = nameOf(runOn(side)) + (bandOf(side) === "gray" ? "" : `, ${bandOf(side)}`);
  }
  byId("key").hidden = bandOf("right") !== "difference";
  byId("key").querySelectorAll("b").forEach((label, index) => (label.textContent = runOn("right").key[index]));
  draw();
  canvas.setAttribute("aria-busy", "false");
}

function draw() {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  const split = splitX();
  for (const [images, from, to] of [[layers.left, 0, split], [layers.right, split, width]]) {
    context.save();
    context.beginPath();
    context.rect(from, 0, to - from, height);
    context.clip();
    context.scale(camera.zoom, camera.zoom);
    context.translate(-camera.x, -camera.y);
    page().views.forEach((view, index) => {
      for (const image of [images[index], layers.removed[index]].filter(Boolean)) {
        context.imageSmoothingEnabled = camera.zoom < 3 || image.width < view[2];
        context.drawImage(image, ...view);
      }
    });
    if (page().views[1]) {
      Object.assign(context, { strokeStyle: "#0072b2", lineWidth: 1 / camera.zoom });
      context.strokeRect(...page().views[1]);
    }
    context.restore();
  }
  Object.assign(context, { fillStyle: "white", shadowColor: "black", shadowBlur: 3 });
  context.fillRect(split - 1, 0, 2, height);
  context.fillRect(split - 5, height / 2 - 20, 10, 40);
  drawScale();
}

function drawScale() {
  byId("scale").hidden = !page().dpi;
  if (!page().dpi) return;
  const pixelsPerMm = (camera.zoom * page().dpi) / 25.4;
  const room = LONGEST_SCALE / pixelsPerMm;
  const decade = 10 ** Math.floor(Math.log10(room));
  const length = decade * [5, 2, 1].find((step) => step * decade <= room);
  byId("scale").style.width = `${length * pixelsPerMm}px`;
  byId("scale").textContent = `${Number(length.toPrecision(1))} mm`;
}

function frame([x, y, width, height], zoom) {
  camera.zoom = zoom ?? Math.min(canvas.clientWidth / width, canvas.clientHeight / height, MOST_ZOOM);
  camera.x = x + (width - canvas.clientWidth / camera.zoom) / 2;
  camera.y = y + (height - canvas.clientHeight / camera.zoom) / 2;
  draw();
}

function zoomBy(factor, x = canvas.clientWidth / 2, y = canvas.clientHeight / 2) {
  const least = Math.min(1, 100 / Math.max(...page().views[0]));
  const zoom = Math.min(MOST_ZOOM, Math.max(least, camera.zoom * factor));
  camera.x += x / camera.zoom - x / zoom;
  camera.y += y / camera.zoom - y / zoom;
  camera.zoom = zoom;
  draw();
}

function followPointer() {
  let drag = null;
  const nearSplit = (event) => Math.abs(event.offsetX - splitX()) < GRIP;
  canvas.onpointerdown = (event) => {
    drag = { split: nearSplit(event), x: event.offsetX, y: event.offsetY };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointerup = canvas.onpointercancel = () => (drag = null);
  canvas.onpointermove = (event) => {
    canvas.classList.toggle("on-split", drag ? drag.split : nearSplit(event));
    if (!drag) return;
    if (drag.split) {
      byId("split").value = (100 * event.offsetX) / canvas.clientWidth;
    } else {
      camera.x -= (event.offsetX - drag.x) / camera.zoom;
      camera.y -= (event.offsetY - drag.y) / camera.zoom;
      Object.assign(drag, { x: event.offsetX, y: event.offsetY });
    }
    draw();
  };
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    zoomBy(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), event.offsetX, event.offsetY);
  }, { passive: false });
}

function plotSpectra(spectra) {
  const plot = byId("spectra");
  const add = (tag, attributes, text = "") => {
    const node = plot.appendChild(document.createElementNS(plot.namespaceURI, tag));
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.textContent = text;
  };
  plot.replaceChildren();
  const { bands, wavelengths } = page();
  const places = wavelengths ?? bands.map((_, band) => band);
  const order = bands.map((_, band) => band).sort((one, other) => places[one] - places[other]);
  const [low, high] = [places[order[0]], places[order.at(-1)]];
  const top = Math.ceil(Math.max(1, ...Object.values(spectra).flat()));
  const x = (band) => (high > low ? 60 + (470 * (places[band] - low)) / (high - low) : 295);
  const y = (value) => 250 - (220 * value) / top;
  for (let step = 0; step <= 5; step++) {
    const value = (top * step) / 5;
    add("line", { x1: 40, x2: 550, y1: y(value), y2: y(value), stroke: "#e4e4e4" });
    add("text", { x: 34, y: y(value) + 4, "text-anchor": "end" }, value.toFixed(1));
  }
  let lastLabel = -Infinity;
  for (const band of order) {
    if (x(band) - lastLabel < 75) continue;
    lastLabel = x(band);
    add("text", { x: x(band), y: 270, "text-anchor": "middle" }, bands[band]);
  }
  Object.entries(CLASSES).filter(([name]) => name in spectra).forEach(([name, [label, colour]], index) => {
    const points = order.filter((band) => spectra[name][band] !== null).map((at) => [x(at), y(spectra[name][at])]);
    add("polyline", { points: points.join(" "), fill: "none", stroke: colour, "stroke-width": 2 });
    if (points.length < 20) points.forEach(([cx, cy]) => add("circle", { cx, cy, r: 3, fill: colour }));
    add("text", { x: 60 + 130 * index, y: 14, fill: colour, "font-weight": 600 }, `\u2014 ${label}`);
  });
}

function listParameters({ method, fill, parameters, requested, registration }) {
  const entries = method ? Object.entries({ method, fill: fill ?? "none", ...parameters }) : [];
  if (registration) {
    entries.push(["verso mirrored", requested.verso_mirrored], ["verso matched", registration.matched]);
  }
  const rounded = (_, value) => (typeof value === "number" ? Number(value.toPrecision(6)) : value);
  byId("parameters").replaceChildren();
  for (const [name, value] of entries) {
    const row = byId("parameters").insertRow();
    row.insertCell().textContent = name;
    row.insertCell().textContent = typeof value === "string" ? value : JSON.stringify(value, rounded);
  }
}

// The page and the run that a row of the score table stands for; -1 where the report has no picture.
function placeOf(row) {
  const [name, method, modality] = [...row.cells].map((cell) => cell.textContent);
  const index = DATA.findIndex((entry) => entry.name === name);
  return [index, DATA[index]?.runs.findIndex((run) => run.method === method && run.modality === modality) ?? -1];
}

function showRun() {
  const run = runOn("right");
  if (runOn("left").method === "untreated") byId("left").value = nameOf({ ...run, method: "untreated" });
  offer("band", Object.keys(run.pictures));
  plotSpectra(run.spectra);
  listParameters(run.record);
  const shown = String([byId("page").selectedIndex, byId("right").selectedIndex]);
  for (const row of byId("scores").tBodies[0].rows) row.classList.toggle("shown", String(placeOf(row)) === shown);
  loadPictures();
}

function showPage() {
  const { runs, views, reduction } = page();
  for (const side of ["left", "right"]) offer(side, runs.map(nameOf));
  if (runOn("right").method === "untreated") {
    const richest = runs.findIndex((run) => run.modality === runs.at(-1).modality && run.method !== "untreated");
    byId("right").selectedIndex = Math.max(0, richest);
  }
  byId("note").textContent = views[1]
    ? `The page is reduced ${reduction.toFixed(1)} times, but for the detail in the blue frame.`
    : "";
  layers = { left: [], right: [], removed: [] };
  frame(views[0]);
  showRun();
}

function makeSortable(table) {
  const headings = [...table.tHead.rows[0].cells];
  const rows = [...table.tBodies[0].rows];
  headings.forEach((heading, column) => {
    const text = (row) => row.cells[column].textContent;
    const number = (row) => Number(text(row).replace("inf", "Infinity").replace(/ \[.*/, ""));
    const words = rows.some((row) => Number.isNaN(number(row)));
    for (const row of table.rows) row.cells[column].classList.toggle("words", words);
    heading.onclick = () => {
      const sign = heading.ariaSort === "ascending" ? -1 : 1;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const order = (one, other) => (words ? text(one).localeCompare(text(other)) : number(one) - number(other));
      rows.sort((one, other) => !text(one) - !text(other) || sign * order(one, other));
      table.tBodies[0].append(...rows);
    };
  });
}

function linkRows(table) {
  const errors = [...table.tHead.rows[0].cells].findIndex((cell) => cell.textContent === "error");
  for (const row of table.tBodies[0].rows) {
    row.classList.toggle("failed", errors >= 0 && row.cells[errors].textContent !== "");
    const [index, run] = placeOf(row);
    if (run < 0) continue;
    row.classList.add("viewable");
    row.onclick = () => {
      if (index !== byId("page").selectedIndex) {
        byId("page").selectedIndex = index;
        showPage();
      }
      byId("right").selectedIndex = run;
      showRun();
      byId("viewer").scrollIntoView();
    };
  }
}

document.querySelectorAll("#scores, #ranking, #gains").forEach(makeSortable);
linkRows(byId("scores"));
byId("viewer").hidden = !DATA.length;
if (DATA.length) {
  offer("page", DATA.map((entry) => entry.name));
  byId("page").parentNode.hidden = DATA.length < 2;
  byId("page").onchange = showPage;
  byId("right").onchange = showRun;
  for (const id of ["left", "band", "overlay"]) byId(id).onchange = loadPictures;
  byId("split").oninput = window.onresize = draw;
  byId("zoom-in").onclick = () => zoomBy(1.5);
  byId("zoom-out").onclick = () => zoomBy(1 / 1.5);
  byId("fit").onclick = () => frame(page().views[0]);
  byId("detail").onclick = () => frame(page().detail);
  followPointer();
  showPage();
}
