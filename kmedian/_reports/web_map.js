// Draws all points on one canvas, since a Leaflet layer for each is too slow beyond a few thousand.
"use strict";

const MOST_LINES = 8000; // in view; more are a smear
const MOST_CIRCLES = 20000; // in view; more are drawn as squares, which is several times faster
const MOST_NAMES = 40;
const REACH = 12; // pixels within which a point answers the pointer

const element = (id) => document.getElementById(id);
// `crowding`, a sentence, is there only with capacities.
const { geographic, unit, palette, customers, centers, closed, crowding } = JSON.parse(element("data").textContent);
const map = L.map("map", {
  crs: geographic ? L.CRS.EPSG3857 : L.CRS.Simple,
  minZoom: geographic ? 0 : -2,
  maxZoom: 20,
  zoomSnap: 0.25,
  zoomAnimation: false,
});
const canvas = L.DomUtil.create("canvas", "points", map.getPane("overlayPane"));
const pointed = L.polyline([], { color: "#000", weight: 2, interactive: false });
const tooltip = L.tooltip({ direction: "top", offset: [0, -6], opacity: 1 });
const meanWeight = customers.weight.reduce((sum, weight) => sum + weight, 0) / customers.id.length;

const position = (side, i) => L.latLng(side.y[i], side.x[i]);
const number = (value) => value.toLocaleString("en", { maximumSignificantDigits: value < 1e4 ? 4 : 9 });
const colourOf = (center) => (center < 0 ? "#555555" : palette[centers.colour[center]]);
const loadOf = (i) =>
  `${number(centers.load[i])}${centers.capacity[i] === null ? ", no limit" : ` of ${number(centers.capacity[i])}`}`;

// Keeps each point's pixel at zoom 0, and returns the bounds of all.
function project() {
  const bounds = L.latLngBounds();
  for (const side of [customers, centers, closed]) {
    side.world = side.id.map((_, i) => map.project(position(side, i), 0));
    side.id.forEach((_, i) => bounds.extend(position(side, i)));
    side.left = new Float64Array(side.id.length);
    side.top = new Float64Array(side.id.length);
  }
  return bounds;
}

// Works out each point's pixel on the screen, and which are in view.
function locate(side) {
  const scale = map.getZoomScale(map.getZoom(), 0);
  const corner = map.getPixelBounds().min;
  const size = map.getSize();
  side.shown = [];
  side.world.forEach((point, i) => {
    const left = (side.left[i] = point.x * scale - corner.x);
    const top = (side.top[i] = point.y * scale - corner.y);
    if (left > -REACH && top > -REACH && left < size.x + REACH && top < size.y + REACH) side.shown.push(i);
  });
}

function draw() {
  const size = map.getSize();
  const ratio = window.devicePixelRatio || 1;
  Object.assign(canvas, { width: size.x * ratio, height: size.y * ratio });
  Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
  L.DomUtil.setPosition(canvas, map.containerPointToLayerPoint([0, 0]));
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  [customers, centers, closed].forEach(locate);
  const isCrowded = customers.shown.length > MOST_LINES;
  element("hint").textContent =
    isCrowded && element("lines").checked ? "Zoom in to see the lines." : "Point at a dot to see its figures.";
  if (element("lines").checked && !isCrowded) drawLines(pen);
  drawCustomers(pen);
  drawCenters(pen);
}

function drawLines(pen) {
  pen.globalAlpha = customers.shown.length > 1000 ? 0.2 : 0.4;
  for (const j of customers.shown) {
    const center = customers.center[j];
    if (center < 0) continue;
    pen.strokeStyle = colourOf(center);
    pen.beginPath();
    pen.moveTo(customers.left[j], customers.top[j]);
    pen.lineTo(centers.left[center], centers.top[center]);
    pen.stroke();
  }
}

function drawCustomers(pen) {
  const count = customers.shown.length;
  const usual = Math.min(Math.max(130 / Math.sqrt(count), 0.8), 4);
  pen.globalAlpha = 0.85;
  for (const j of customers.shown) {
    const [left, top] = [customers.left[j], customers.top[j]];
    const radius = usual * Math.sqrt(Math.min(Math.max(customers.weight[j] / meanWeight, 0.4), 12));
    pen.fillStyle = pen.strokeStyle = colourOf(customers.center[j]);
    if (count > MOST_CIRCLES) {
      pen.fillRect(left - radius, top - radius, 2 * radius, 2 * radius);
    } else {
      pen.beginPath();
      pen.arc(left, top, radius, 0, 2 * Math.PI);
      if (customers.center[j] < 0) pen.stroke();
      else pen.fill();
      if (crowding && customers.extra[j] > 0) {
        pen.strokeStyle = "#000";
        pen.stroke();
      }
    }
  }
}

function drawCenters(pen) {
  const half = Math.min(Math.max(60 / Math.sqrt(centers.shown.length), 2.5), 8);
  Object.assign(pen, { globalAlpha: 1, fillStyle: "#fff", strokeStyle: "#666", lineWidth: 1 });
  for (const i of closed.shown) {
    pen.fillRect(closed.left[i] - 3, closed.top[i] - 3, 6, 6);
    pen.strokeRect(closed.left[i] - 3, closed.top[i] - 3, 6, 6);
  }
  if (crowding) drawLoads(pen, 1.5 * half);
  Object.assign(pen, { strokeStyle: "#000", lineWidth: half / 4 });
  for (const i of centers.shown) {
    pen.beginPath();
    for (const [right, down] of [[0, -1], [1, 0], [0, 1], [-1, 0]]) {
      pen.lineTo(centers.left[i] + half * right, centers.top[i] + half * down);
    }
    pen.closePath();
    pen.fill();
    pen.stroke();
  }
  if (centers.shown.length > MOST_NAMES) return;
  Object.assign(pen, { font: "12px system-ui, sans-serif", textAlign: "center", lineJoin: "round" });
  Object.assign(pen, { fillStyle: "#000", strokeStyle: "#fff", lineWidth: 3 });
  for (const i of centers.shown) {
    const clear = (crowding ? 1.7 * half : half) + 4;
    const labels = [[centers.id[i].slice(0, 30), centers.left[i], centers.top[i] - clear]];
    if (crowding) labels.push([loadOf(i), centers.left[i], centers.top[i] + clear + 9]);
    for (const label of labels) {
      pen.strokeText(...label);
      pen.fillText(...label);
    }
  }
}

// A ring around each center that has a limit, which closes clockwise as the center fills.
function drawLoads(pen, radius) {
  pen.lineWidth = radius / 4;
  for (const i of centers.shown) {
    if (centers.capacity[i] === null) continue;
    for (const [colour, share] of [["#ccc", 1], ["#000", centers.full[i]]]) {
      pen.strokeStyle = colour;
      pen.beginPath();
      pen.arc(centers.left[i], centers.top[i], radius, -Math.PI / 2, (2 * share - 0.5) * Math.PI);
      pen.stroke();
    }
  }
}

// Returns the point under the pointer. A center wins over the customers that its mark covers.
function nearest(pixel) {
  let best = { apart: REACH };
  for (const [side, lead] of [[centers, 5], [closed, 1], [customers, 0]]) {
    for (const i of side.shown) {
      const apart = Math.hypot(side.left[i] - pixel.x, side.top[i] - pixel.y) - lead;
      if (apart < best.apart) best = { apart, side, i };
    }
  }
  return best;
}

function facts(side, i) {
  if (side === closed) return ["not opened"];
  if (side === customers) {
    const center = customers.center[i];
    const service = center < 0 ? ["unserved"] : [`center ${centers.id[center]}`, `cost ${number(side.cost[i])}${unit}`];
    if (crowding && side.extra[i] > 0) service.push(`${number(side.extra[i])}${unit} more than at its nearest open center`);
    return [...service, `weight ${number(side.weight[i])}`, ...(crowding ? [`demand ${number(side.demand[i])}`] : [])];
  }
  const costs = side.mean[i] === null ? [] : [`mean cost ${number(side.mean[i])}${unit}, worst ${number(side.worst[i])}${unit}`];
  const room = crowding ? [`load ${loadOf(i)}`, `customers with a nearer open center: ${number(side.notNearest[i])}`] : [];
  return [`center of ${number(side.customers[i])} customers`, `weight ${number(side.weight[i])}`, ...costs, ...room];
}

function point(event) {
  const { side, i } = nearest(event.containerPoint);
  pointed.remove();
  if (!side) return tooltip.remove();
  // IDs only ever enter the page as text.
  const content = document.createElement("div");
  L.DomUtil.create("b", "", content).textContent = side.id[i];
  for (const fact of facts(side, i)) L.DomUtil.create("div", "", content).textContent = fact;
  tooltip.setLatLng(position(side, i)).setContent(content).addTo(map);
  if (side === customers && side.center[i] >= 0) {
    pointed.setLatLngs([position(side, i), position(centers, side.center[i])]).addTo(map);
  }
}

function addPanel() {
  const control = L.control({ position: "topright" });
  control.onAdd = () => element("panel");
  control.addTo(map);
  L.DomEvent.disableClickPropagation(element("panel"));
  element("lines").onchange = draw;
  if (crowding) {
    const legend = "A black edge marks a customer with a nearer one, and a ring shows how full a center is.";
    Object.assign(element("crowding"), { hidden: false, textContent: `${crowding} ${legend}` });
  }
  if (!geographic) return element("streets").parentNode.remove();
  // Tiles are fetched only when asked for, since a request tells their server where you look.
  const streets = L.tileLayer("https://basemaps.cartocdn.com/light_all/{z}/{x}/{y}{r}.png", {
    maxZoom: 20,
    attribution:
      '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors, ' +
      '© <a href="https://carto.com/attributions">CARTO</a>',
  });
  element("streets").onchange = (event) => (event.target.checked ? streets.addTo(map) : streets.remove());
  L.control.scale().addTo(map);
}

map.fitBounds(project(), { padding: [40, 40], maxZoom: 18 });
addPanel();
map.on("moveend", draw).on("mousemove click", point);
draw();
