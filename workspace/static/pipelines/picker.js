// The schedule picker's plain choices. They write the cron field, and follow it when it is edited by hand.

// For each way to repeat: its cron fields, and the choices that it shows.
const PRESETS = {
  never: { cron: "", parts: [] },
  minutes: { cron: "*/{step} * * * *", parts: ["step"] },
  hourly: { cron: "{minute} * * * *", parts: ["minute"] },
  daily: { cron: "{minute} {hour} * * *", parts: ["time"] },
  weekdays: { cron: "{minute} {hour} * * 1-5", parts: ["time"] },
  weekly: { cron: "{minute} {hour} * * {weekday}", parts: ["weekday", "time"] },
  monthly: { cron: "{minute} {hour} {day} * *", parts: ["day", "time"] },
};
const FORMS = {
  step: "5|10|15|20|30",
  minute: "[0-5]?\\d",
  hour: "[01]?\\d|2[0-3]",
  weekday: "[0-6]",
  day: "[1-9]|[12]\\d|3[01]",
};
const PLACEHOLDER = /\{(\w+)\}/g;

function patternOf({ cron }) {
  return new RegExp(`^${cron.replaceAll("*", "\\*").replace(PLACEHOLDER, (_, name) => `(?<${name}>${FORMS[name]})`)}$`);
}

function showParts(controls) {
  const shown = ["repeat", ...(PRESETS[controls.repeat.value]?.parts ?? [])];
  for (const [name, control] of Object.entries(controls)) {
    control.closest("label").hidden = !shown.includes(name);
    control.disabled = !shown.includes(name); // or a bad value that nobody sees would stop the form
  }
}

function readField(controls, field) {
  const text = field.value.trim().replace(/\s+/g, " ");
  const repeat = Object.keys(PRESETS).find((name) => patternOf(PRESETS[name]).test(text));
  controls.repeat.value = repeat ?? "custom";
  if (!repeat) return;
  const found = text.match(patternOf(PRESETS[repeat])).groups ?? {};
  for (const name of PRESETS[repeat].parts) {
    controls[name].value = name === "time" ? `${found.hour.padStart(2, 0)}:${found.minute.padStart(2, 0)}` : found[name];
  }
}

function writeField(controls, field) {
  const preset = PRESETS[controls.repeat.value];
  if (!preset || preset.parts.some((name) => !controls[name].value)) return;
  const values = Object.fromEntries(preset.parts.map((name) => [name, controls[name].value]));
  if (values.time) [values.hour, values.minute] = values.time.split(":");
  field.value = preset.cron.replace(PLACEHOLDER, (_, name) => Number(values[name]));
}

function offerOwnZone(picker) {
  const own = Intl.DateTimeFormat().resolvedOptions().timeZone;
  const field = picker.querySelector("[name=timezone]");
  const button = picker.querySelector("[data-own-zone]");
  const update = () => (button.hidden = field.value === own);
  button.textContent = `Use ${own}`;
  button.addEventListener("click", () => {
    field.value = own;
    field.focus();
    field.dispatchEvent(new Event("input", { bubbles: true }));
  });
  field.addEventListener("input", update);
  update();
}

function setUp(picker) {
  const field = picker.querySelector("[name=schedule]");
  const parts = [...picker.querySelectorAll("[data-part]")];
  const controls = Object.fromEntries(parts.map((control) => [control.dataset.part, control]));
  picker.addEventListener("input", ({ target }) => {
    if (target === field) readField(controls, field);
    if (parts.includes(target)) writeField(controls, field);
    showParts(controls);
  });
  readField(controls, field);
  showParts(controls);
  offerOwnZone(picker);
  picker.querySelector(".presets").hidden = false;
}

function setUpNew() {
  for (const picker of document.querySelectorAll(".schedule:has(.presets[hidden])")) setUp(picker);
}

// Ahead of the dialog's own listener, which gives the first field the focus.
document.addEventListener("htmx:afterSwap", setUpNew, { capture: true });
setUpNew();
