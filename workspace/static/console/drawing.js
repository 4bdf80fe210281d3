// Draws bars or lines in SVG, at the size that the page has room for.
const MARGIN = { top: 12, right: 16, bottom: 28, left: 56 };
const LETTER_WIDTH = 7;
const MOST_DOTS = 60;
const LARGEST = 1e300; // past this, an axis's own arithmetic overflows
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 4 });
const scientific = new Intl.NumberFormat("en", { notation: "scientific" });

function shape(name, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [attribute, value] of Object.entries(attributes)) element.setAttribute(attribute, value);
  element.append(...children);
  return element;
}

function numberOf(text) {
  return text !== null && Math.abs(Number(text)) < LARGEST ? Number(text) : null;
}

function timeOf(text) {
  const time = Date.parse(/T.*\d$/.test(text) ? `${text}Z` : text);
  return Number.isNaN(time) ? null : time;
}

// Round values from zero to past the extremes.
function ticksFor(values) {
  const low = values.reduce((one, other) => Math.min(one, other), 0);
  const high = values.reduce((one, other) => Math.max(one, other), 0);
  const rough = high / 4 - low / 4 || 0.25;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.floor(low / step);
  const last = Math.max(Math.ceil(high / step), first + 1);
  return Array.from({ length: last - first + 1 }, (_, index) => (first + index) * step);
}

// Each row's place across, from 0 to 1. A line over times or numbers is to scale, and leaves out rows with neither.
function pointsOf(type, across) {
  const labels = across.texts();
  const points = labels.map((label, row) => ({ row, label: label ?? "null", share: (row + 0.5) / labels.length }));
  if (type === "bar" || across.kind === "other") return points;
  const measure = across.kind === "moment" ? timeOf : numberOf;
  const measured = points
    .map((point) => ({ ...point, at: measure(labels[point.row]) }))
    .filter((point) => point.at !== null)
    .sort((one, other) => one.at - other.at);
  const span = measured.at(-1)?.at - measured[0]?.at;
  return measured.map((point) => ({ ...point, share: span ? (point.at - measured[0].at) / span : 0.5 }));
}

function tickLabel(tick) {
  const size = Math.abs(tick);
  return (size >= 1e15 || (size > 0 && size < 1e-3) ? scientific : compact).format(tick);
}

function valueAxis(ticks, frame) {
  return ticks.flatMap((tick) => {
    const y = frame.y(tick);
    return [
      shape("line", { class: tick ? "rule" : "zero", x1: frame.x(0), x2: frame.x(1), y1: y, y2: y }),
      shape("text", { x: frame.x(0) - 8, y: y + 4, "text-anchor": "end" }, tickLabel(tick)),
    ];
  });
}

// As many labels as fit side by side.
function labelAxis(points, frame) {
  const letters = Math.max(10, Math.floor((frame.x(1) - frame.x(0)) / points.length / LETTER_WIDTH) - 2);
  const labels = [];
  let taken = 0;
  for (const point of points) {
    const whole = point.label.replace(/T00:00:00Z?$/, "");
    const room = /^\d{4}-\d\d-\d\dT/.test(whole) ? 20 : letters;
    const text = whole.length > room ? `${whole.slice(0, room - 1)}…` : whole;
    const half = (text.length * LETTER_WIDTH) / 2;
    const x = frame.x(point.share);
    if (x - half < taken || x + half > frame.width) continue;
    labels.push(shape("text", { x, y: frame.height - 8, "text-anchor": "middle" }, text));
    taken = x + half + 2 * LETTER_WIDTH;
  }
  return labels;
}

function tip(point, series) {
  return shape("title", {}, `${point.label}\n${series.name}: ${series.texts[point.row]}`);
}

function bars(points, series, place, count, frame) {
  const width = Math.min(((frame.x(1) - frame.x(0)) / points.length) * 0.8, 72 * count) / count;
  return points
    .filter((point) => series.values[point.row] !== null)
    .map((point) => {
      const ends = [frame.y(0), frame.y(series.values[point.row])];
      const x = frame.x(point.share) + (place - count / 2) * width;
      return shape("rect", { x, width, y: Math.min(...ends), height: Math.abs(ends[0] - ends[1]) }, tip(point, series));
    });
}

// A null leaves a gap.
function line(points, series, frame) {
  const dots = [];
  let path = "";
  let move = "M";
  for (const point of points) {
    const value = series.values[point.row];
    if (value === null) {
      move = "M";
      continue;
    }
    const [cx, cy] = [frame.x(point.share), frame.y(value)];
    path += `${move}${cx} ${cy}h0`;
    move = "L";
    dots.push(shape("circle", { cx, cy, r: 3.5, class: points.length > MOST_DOTS ? "faint" : "" }, tip(point, series)));
  }
  return [shape("path", { d: path }), ...dots];
}

function legendEntry(series, place) {
  const entry = document.createElement("li");
  entry.className = `series-${place}`;
  entry.textContent = series.name;
  return entry;
}

function nothingToDraw() {
  const notice = document.createElement("p");
  notice.className = "empty";
  notice.textContent = "A chart needs a column of numbers, and at least one row.";
  return notice;
}

export function draw(plot, type, across, columns) {
  const canvas = plot.querySelector(".canvas");
  const allSeries = columns.map((column) => {
    const texts = column.texts();
    return { name: column.name, texts, values: texts.map(numberOf) };
  });
  const points = pointsOf(type, across);
  const values = allSeries.flatMap((series) => series.values).filter((value) => value !== null);
  plot.querySelector(".legend").replaceChildren(...allSeries.map(legendEntry));
  if (!points.length || !values.length) {
    canvas.replaceChildren(nothingToDraw());
    return;
  }
  const ticks = ticksFor(values);
  const { clientWidth: width, clientHeight: height } = canvas;
  const frame = {
    width,
    height,
    x: (share) => MARGIN.left + share * (width - MARGIN.left - MARGIN.right),
    y: (value) => MARGIN.top + ((ticks.at(-1) - value) / (ticks.at(-1) - ticks[0])) * (height - MARGIN.top - MARGIN.bottom),
  };
  const marks = allSeries.map((series, place) => {
    const shapes = type === "bar" ? bars(points, series, place, allSeries.length, frame) : line(points, series, frame);
    return shape("g", { class: `series-${place}` }, ...shapes);
  });
  const label = `A ${type} chart of ${columns.map((column) => column.name).join(", ")} by ${across.name}`;
  const axes = [...valueAxis(ticks, frame), ...labelAxis(points, frame)];
  canvas.replaceChildren(shape("svg", { width, height, role: "img", "aria-label": label }, ...axes, ...marks));
}
