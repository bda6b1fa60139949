// Strokes are kept as points on the page's own pixel grid. They are drawn for the screen as the view
// moves, and turned into pixels only on saving, so that no canvas need be as large as the page.

// By the values of hsbleed.Label. What is erased or never painted has the one transparent colour.
const INKS = { paper: 0, text: 1, bleed: 2, erase: 3 };
const PALETTE = [[0, 0, 255], [255, 0, 0], [0, 255, 0], [255, 255, 255]];
const NAMES = ["paper", "text", "bleed-through"];
const TOOL_KEYS = { 1: "text", 2: "bleed", 3: "paper", e: "erase", m: "move" };
const ZOOM_STEP = 1.5;
const CLOSEST_ZOOM = 40;

const byId = (id) => document.getElementById(id);
const canvas = byId("view");
const layer = document.createElement("canvas");
const sides = DATA.sides.map((given, index) => {
  const loading = (src) => Object.assign(new Image(), { src, onload: redraw });
  const images = Object.fromEntries(Object.entries(given.pictures).map(([name, src]) => [name, loading(src)]));
  const earlier = NAMES.map(() => new Path2D());
  for (const [y, x, length, ink] of given.runs) earlier[ink].rect(x, y, length, 1);
  return { ...given, name: ["recto", "verso"][index], images, earlier, strokes: [], undone: [], view: null };
});
let side = sides[0];
const PICTURES = Object.keys(side.images);
let picture = PICTURES[1] ?? PICTURES[0];
let tool = "text";
let drag = null;
let pointer = null;
let spaceHeld = false;
let drawPending = false;

// The view

function fittingView() {
  const { clientWidth: width, clientHeight: height } = canvas;
  const scale = Math.min(CLOSEST_ZOOM, 0.97 * Math.min(width / side.width, height / side.height));
  return { scale, x: (width - scale * side.width) / 2, y: (height - scale * side.height) / 2 };
}

function onPage([x, y]) {
  return [(x - side.view.x) / side.view.scale, (y - side.view.y) / side.view.scale];
}

function zoom(factor, around = [canvas.clientWidth / 2, canvas.clientHeight / 2]) {
  const [x, y] = onPage(around);
  const scale = Math.min(CLOSEST_ZOOM, Math.max(fittingView().scale / 2, side.view.scale * factor));
  side.view = { scale, x: around[0] - scale * x, y: around[1] - scale * y };
  redraw();
}

function redraw() {
  if (!drawPending) requestAnimationFrame(draw);
  drawPending = true;
}

function clearedContext(target) {
  target.width = Math.max(1, canvas.clientWidth * devicePixelRatio);
  target.height = Math.max(1, canvas.clientHeight * devicePixelRatio);
  const context = target.getContext("2d");
  const { scale, x, y } = side.view;
  context.scale(devicePixelRatio, devicePixelRatio);
  context.transform(scale, 0, 0, scale, x, y);
  return context;
}

function draw() {
  drawPending = false;
  const paint = clearedContext(layer);
  side.earlier.forEach((path, ink) => {
    paint.fillStyle = `rgb(${PALETTE[ink]})`;
    paint.fill(path);
  });
  paint.lineCap = paint.lineJoin = "round";
  for (const { ink, width, points } of side.strokes) {
    paint.globalCompositeOperation = ink === INKS.erase ? "destination-out" : "source-over";
    paint.strokeStyle = `rgb(${PALETTE[ink]})`;
    paint.lineWidth = width;
    paint.beginPath();
    paint.moveTo(points[0][0] + 0.01, points[0][1]); // A line of no length would not be drawn.
    for (const point of points) paint.lineTo(...point);
    paint.stroke();
  }

  const screen = clearedContext(canvas);
  screen.imageSmoothingEnabled = side.view.scale < 4;
  const image = side.images[picture];
  if (image.complete) screen.drawImage(image, 0, 0, side.width, side.height);
  if (pointer && tool !== "move") {
    screen.lineWidth = 1 / side.view.scale;
    screen.arc(...onPage(pointer), byId("brush").value / 2, 0, 2 * Math.PI);
    screen.stroke();
  }
  screen.resetTransform();
  screen.globalAlpha = 0.65;
  screen.drawImage(layer, 0, 0);
}

function refresh() {
  side.view ??= fittingView();
  for (const name of Object.values(TOOL_KEYS)) byId(name).setAttribute("aria-pressed", name === tool);
  for (const name of PICTURES) byId(name).setAttribute("aria-pressed", name === picture);
  for (const each of sides) {
    byId(each.name).setAttribute("aria-pressed", each === side);
    byId(each.name).classList.toggle("unsaved", isUnsaved(each));
  }
  byId("undo").disabled = !side.strokes.length;
  byId("redo").disabled = !side.undone.length;
  byId("brush-size").value = byId("brush").value;
  byId("save").textContent = sides.length > 1 ? `Save the markup of the ${side.name}` : "Save the markup";
  canvas.classList.toggle("moving", tool === "move" || spaceHeld);
  redraw();
}

// Saving

function isUnsaved(each) {
  return each.strokes.at(-1) !== each.lastSaved;
}

// The rows of a PNG: each is a zero, for "not filtered", and then the ink of each pixel.
function rasterised({ width, height, runs, strokes }) {
  const rows = new Uint8Array((width + 1) * height).fill(INKS.erase);
  const at = (x, y) => y * (width + 1) + 1 + x;
  for (const [y, x, length, ink] of runs) rows.fill(ink, at(x, y), at(x + length, y));
  for (const { ink, width: brush, points } of strokes) {
    const radius = Math.max(brush / 2, Math.SQRT1_2); // So that the finest brush leaves no gaps.
    points.forEach(([x1, y1], index) => {
      const [x0, y0] = points[Math.max(0, index - 1)];
      const [dx, dy] = [x1 - x0, y1 - y0];
      const [left, top] = [Math.min(x0, x1), Math.min(y0, y1)].map((v) => Math.max(0, Math.floor(v - radius)));
      const right = Math.min(width, Math.max(x0, x1) + radius);
      const bottom = Math.min(height, Math.max(y0, y1) + radius);
      for (let y = top; y < bottom; y++) {
        for (let x = left; x < right; x++) {
          const [u, v] = [x + 0.5 - x0, y + 0.5 - y0];
          const along = Math.min(1, Math.max(0, (u * dx + v * dy) / (dx * dx + dy * dy || 1)));
          if (Math.hypot(u - along * dx, v - along * dy) <= radius) rows[at(x, y)] = ink;
        }
      }
    });
  }
  const lacking = NAMES.filter((_, ink) => !rows.includes(ink));
  for (let y = 0; y < height; y++) rows[at(-1, y)] = 0;
  return { rows, lacking };
}

function bigEndian(number) {
  return [24, 16, 8, 0].map((shift) => (number >>> shift) & 255);
}

function chunk(kind, content) {
  const body = new Uint8Array(4 + content.length);
  body.set(new TextEncoder().encode(kind));
  body.set(content, 4);
  let crc = ~0;
  for (const byte of body) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return new Blob([Uint8Array.from(bigEndian(content.length)), body, Uint8Array.from(bigEndian(~crc))]);
}

// A canvas would blend the edges of strokes, and some browsers add noise to what is read from one.
async function png(rows, width, height) {
  const deflated = new Blob([rows]).stream().pipeThrough(new CompressionStream("deflate"));
  const parts = [
    Uint8Array.of(137, 80, 78, 71, 13, 10, 26, 10),
    chunk("IHDR", [...bigEndian(width), ...bigEndian(height), 8, 3, 0, 0, 0]),
    chunk("PLTE", PALETTE.flat()),
    chunk("tRNS", [255, 255, 255, 0]),
    chunk("IDAT", new Uint8Array(await new Response(deflated).arrayBuffer())),
    chunk("IEND", []),
  ];
  return new Blob(parts, { type: "image/png" });
}

async function save() {
  const saved = side;
  const last = saved.strokes.at(-1);
  const { rows, lacking } = rasterised(saved);
  if (lacking.length === NAMES.length) return "Nothing is painted on this side yet.";
  const href = URL.createObjectURL(await png(rows, saved.width, saved.height));
  Object.assign(document.createElement("a"), { href, download: saved.file }).click();
  saved.lastSaved = last;
  const flag = saved === sides[0] ? "--markup" : "--verso-markup";
  return [
    `Saved among your downloads as ${saved.file}. Give it to hsbleed restore with ${flag}.`,
    lacking.length && PICTURES.length < 2 ? `It has no strokes of ${lacking.join(" or ")}: paint some, and save again.` : "",
    sides.some(isUnsaved) ? "The other side is not saved yet." : "",
  ].join(" ");
}

// Mouse, pen and keys

function where(event) {
  const box = canvas.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top];
}

canvas.onpointerdown = (event) => {
  if (drag) return;
  canvas.setPointerCapture(event.pointerId);
  pointer = where(event);
  drag = { id: event.pointerId };
  if (tool !== "move" && !spaceHeld && event.button === 0) {
    drag.stroke = { ink: INKS[tool], width: Number(byId("brush").value), points: [onPage(pointer)] };
    side.strokes.push(drag.stroke);
    side.undone = [];
  }
  refresh();
};
canvas.onpointermove = (event) => {
  if (drag && drag.id !== event.pointerId) return;
  const before = pointer;
  pointer = where(event);
  if (drag?.stroke) {
    drag.stroke.points.push(onPage(pointer));
  } else if (drag) {
    side.view.x += pointer[0] - before[0];
    side.view.y += pointer[1] - before[1];
  }
  redraw();
};
canvas.onpointerup = canvas.onpointercancel = (event) => {
  if (drag?.id === event.pointerId) drag = null;
};
canvas.onpointerleave = () => {
  if (!drag) pointer = null;
  redraw();
};
canvas.oncontextmenu = (event) => event.preventDefault();
canvas.onwheel = (event) => {
  event.preventDefault();
  zoom(ZOOM_STEP ** -Math.max(-1, Math.min(1, event.deltaMode ? event.deltaY : event.deltaY / 100)), where(event));
};

const actions = {
  undo: () => side.undone.push(...side.strokes.splice(-1)),
  redo: () => side.strokes.push(...side.undone.splice(-1)),
  "zoom-in": () => zoom(ZOOM_STEP),
  "zoom-out": () => zoom(1 / ZOOM_STEP),
  fit: () => (side.view = fittingView()),
  save: async () => {
    byId("status").textContent = await save().catch((error) => `Not saved: ${error.message}`);
    byId("status").scrollIntoView({ block: "nearest" });
    refresh();
  },
};
for (const name of Object.values(TOOL_KEYS)) actions[name] = () => (tool = name);
for (const name of PICTURES) actions[name] = () => (picture = name);
for (const each of sides) actions[each.name] = () => (side = each);
for (const [id, action] of Object.entries(actions)) {
  byId(id).onclick = (event) => {
    if (event.detail) byId(id).blur(); // Or the space bar, held to move the page, would press it again.
    action();
    refresh();
  };
}
byId("brush").oninput = refresh;
byId("sides").hidden = sides.length < 2;
byId("pictures").hidden = PICTURES.length < 2;

onkeydown = (event) => {
  const key = event.key.toLowerCase();
  const id = event.ctrlKey || event.metaKey
    ? { z: event.shiftKey ? "redo" : "undo", y: "redo", s: "save" }[key]
    : { ...TOOL_KEYS, "+": "zoom-in", "=": "zoom-in", "-": "zoom-out", 0: "fit" }[key];
  if (id) {
    event.preventDefault();
    byId(id).click();
  }
  if (key === "[" || key === "]") byId("brush").stepUp(key === "[" ? -1 : 1);
  if (key === "v") picture = PICTURES[(PICTURES.indexOf(picture) + 1) % PICTURES.length];
  if (key === " ") spaceHeld = true;
  refresh();
};
onkeyup = onblur = (event) => {
  if (event.type === "blur" || event.key === " ") spaceHeld = false;
  refresh();
};
onresize = redraw;
onbeforeunload = (event) => {
  if (sides.some(isUnsaved)) event.preventDefault();
};
refresh();
