import { friction } from "./friction.mjs";

const GRAVITY = 9.81;
const LENGTHS = { m: 1, mm: 1e-3, in: 0.0254, ft: 0.3048 };
const FLOWS = { "L/s": 1e-3, "m³/h": 1 / 3600, gpm: 3.785411784e-3 / 60 };
// The label, a first value and its unit, and the size of each unit in SI.
const FIELDS = {
  Q: ["Flow", 10, "gpm", FLOWS],
  D: ["Inner diameter", 1, "in", LENGTHS],
  L: ["Length", 100, "ft", LENGTHS],
  ks: ["Roughness", 0.045, "mm", LENGTHS],
  nu: ["Kinematic viscosity", 1, "cSt", { cSt: 1e-6, "m²/s": 1, "ft²/s": 0.3048 ** 2 }],
};
const [form, output, chart] = ["form", "output", "svg"].map((tag) => document.querySelector(tag));

const chartX = (Re) => 50 + (600 * Math.log10(Re / 500)) / Math.log10(1e8 / 500);
const chartY = (f) => 400 - (390 * Math.log10(f / 0.005)) / Math.log10(0.13 / 0.005);

function moodyChart() {
  const parts = ['<text x="350" y="436" text-anchor="middle">Reynolds number</text>'];
  parts.push('<text x="656" y="40">ks/D</text><text x="4" y="16">f</text>');
  for (let power = 3; power <= 8; power++) {
    const x = chartX(10 ** power);
    parts.push(`<line x1="${x}" x2="${x}" y1="10" y2="400"/><text x="${x - 10}" y="416">1e${power}</text>`);
  }
  for (const f of [0.005, 0.01, 0.02, 0.03, 0.05, 0.1]) {
    const y = chartY(f);
    parts.push(`<line x1="50" x2="650" y1="${y}" y2="${y}"/><text x="10" y="${y + 4}">${f}</text>`);
  }
  for (const K of [0, 1e-5, 1e-4, 1e-3, 0.005, 0.02, 0.05]) {
    const flows = Array.from({ length: 201 }, (_, k) => 500 * (1e8 / 500) ** (k / 200));
    const points = flows.map((Re) => `${chartX(Re)},${chartY(friction(Re, K))}`);
    parts.push(`<polyline points="${points.join(" ")}"/>`);
    parts.push(`<text x="656" y="${chartY(friction(1e8, K)) + 4}">${K || "smooth"}</text>`);
  }
  return parts.join("");
}

const curves = moodyChart();

function update() {
  // A field holds text, which the solver would refuse.
  const inSI = (name) => form.elements[name].valueAsNumber * Number(form.elements[`${name}_unit`].value);
  const [Q, D, L, ks, nu] = Object.keys(FIELDS).map(inSI);
  const V = (4 * Q) / (Math.PI * D * D);
  const Re = (V * D) / nu;
  const f = friction(Re, ks / D);
  const h = (((f * L) / D) * V * V) / (2 * GRAVITY);
  const shown = (x) => Number(x.toPrecision(4));
  output.textContent =
    h > 0
      ? `Head loss ${shown(h)} m (${shown(h / LENGTHS.ft)} ft), at ${shown(V)} m/s, Re = ${shown(Re)} and f = ${shown(f)}`
      : "Give positive numbers, and a roughness well below the diameter.";
  chart.innerHTML = curves + (h > 0 ? `<circle r="5" cx="${chartX(Re)}" cy="${chartY(f)}"/>` : "");
}

form.innerHTML = Object.entries(FIELDS)
  .map(([name, [label, value, first, units]]) => {
    const options = Object.entries(units).map(
      ([unit, size]) => `<option value="${size}"${unit === first ? " selected" : ""}>${unit}</option>`,
    );
    return `<label for="${name}">${label}</label>
      <input id="${name}" type="number" min="0" step="any" value="${value}">
      <select name="${name}_unit" aria-label="Unit of ${label}">${options.join("")}</select>`;
  })
  .join("");
form.addEventListener("input", update);
update();
