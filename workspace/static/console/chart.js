// The chart of the rows that are shown: its choices, and the switch between it and the table.
import { draw } from "./drawing.js";

const MOST_SERIES = 6;
const ALL = "all";

// They outlast a sort, a page or a new run, while the columns stay the same.
let chosen = { columns: "", view: "table" };
let resizes = null;

function readColumns(sheet) {
  const rows = [...sheet.querySelectorAll("tbody tr")];
  return [...sheet.querySelectorAll("thead [data-kind]")].map((heading, place) => ({
    place,
    name: heading.querySelector(".name").textContent,
    kind: heading.dataset.kind,
    texts: () => rows.map(({ cells }) => (cells[place + 1].querySelector(".null") ? null : cells[place + 1].textContent)),
  }));
}

function firstChoices(columns) {
  const across = columns.find((column) => column.kind !== "number") ?? columns[0];
  const values = columns.findLast((column) => column.kind === "number" && column !== across) ?? across;
  return { type: across.kind === "moment" ? "line" : "bar", across: String(across.place), values: String(values.place) };
}

function redraw(plot, columns) {
  if (plot.hidden) return;
  const across = columns[chosen.across];
  const numbers = columns.filter((column) => column.kind === "number");
  const series = numbers.filter((column) =>
    chosen.values === ALL ? column !== across : String(column.place) === chosen.values,
  );
  draw(plot, chosen.type, across, series.slice(0, MOST_SERIES));
}

function offerColumns(plot, columns) {
  const optionOf = (column) => new Option(column.name, column.place);
  const numbers = columns.filter((column) => column.kind === "number");
  const values = plot.querySelector("[data-choice=values]");
  plot.querySelector("[data-choice=across]").append(...columns.map(optionOf));
  values.append(...numbers.map(optionOf));
  if (numbers.length > 1) {
    values.append(new Option(numbers.length > MOST_SERIES ? `The first ${MOST_SERIES} numbers` : "All numbers", ALL));
  }
}

export function setUpChart(outcome) {
  resizes?.disconnect();
  const plot = outcome.querySelector(".plot");
  if (!plot) return;
  const sheet = outcome.querySelector(".sheet");
  const columns = readColumns(sheet);
  const signature = JSON.stringify(columns);
  if (signature !== chosen.columns) chosen = { ...firstChoices(columns), columns: signature, view: "table" };
  offerColumns(plot, columns);

  for (const select of plot.querySelectorAll("select")) {
    select.value = chosen[select.dataset.choice];
    select.addEventListener("change", () => {
      chosen[select.dataset.choice] = select.value;
      redraw(plot, columns);
    });
  }

  const switches = outcome.querySelectorAll("[data-view]");
  const showView = (view) => {
    chosen.view = view;
    sheet.hidden = view !== "table";
    plot.hidden = view !== "chart";
    for (const button of switches) button.ariaPressed = button.dataset.view === view;
  };
  for (const button of switches) button.addEventListener("click", () => showView(button.dataset.view));
  showView(chosen.view);

  resizes = new ResizeObserver(() => redraw(plot, columns));
  resizes.observe(plot.querySelector(".canvas"));
}
