// The console's page: running, sorting, paging and exporting.
import { CONSOLE, keepDraft, readDraft } from "../editor/draft.js";
import { Editor } from "../editor/editor.js";
import { partOf } from "../editor/requests.js";
import { revealScripted, Runner } from "../editor/runner.js";
import { setUpChart } from "./chart.js";
import { refreshHistory, setUpPanel } from "./panel.js";

const form = document.getElementById("console");
const { dialect } = form.elements;
const editor = new Editor(form.elements.sql, run);
const runner = new Runner(form.dataset.cancel);

function keep() {
  keepDraft(CONSOLE, form.dataset.draftOwner, { sql: editor.value, dialect: dialect.value });
}

// A query that came with the page goes over the draft, which Undo brings back.
function restoreDraft() {
  const draft = readDraft(CONSOLE, form.dataset.draftOwner);
  const given = editor.value;
  if (draft) editor.ace.session.setValue(draft.sql);
  if (draft && !given) dialect.value = draft.dialect;
  if (draft && given) editor.value = given;
  editor.ace.navigateFileEnd();
  history.replaceState(null, "", location.pathname);
  keep();
}

async function run() {
  const sent = editor.chosen;
  await runner.send(form.action, { sql: sent.code, dialect: dialect.value }, "Running…", async (response) => {
    runner.show(await partOf(response));
    editor.markFault(runner.outcome.querySelector(".fault"), sent);
    setUpChart(runner.outcome);
    refreshHistory();
  });
}

// A sort or a page that fails leaves the rows that are shown.
async function showInPlace(response, button) {
  const part = await partOf(response);
  if (!response.ok) {
    runner.tell(part);
    return;
  }
  const place = [...button.form.elements].indexOf(button);
  const { scrollLeft } = runner.outcome.querySelector(".sheet");
  runner.show(part);
  setUpChart(runner.outcome);
  const sheet = runner.outcome.querySelector(".sheet");
  const successor = document.getElementById("result").elements[place];
  sheet.scrollLeft = scrollLeft;
  (successor && !successor.disabled ? successor : sheet).focus({ preventScroll: true });
}

async function save(response) {
  if (!response.ok) {
    runner.tell(await partOf(response));
    return;
  }
  const link = document.createElement("a");
  link.download = response.headers.get("Content-Disposition").match(/filename="(.+)"/)[1];
  link.href = URL.createObjectURL(await response.blob());
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  runner.tell(null);
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  run();
});

runner.outcome.addEventListener("submit", (event) => {
  event.preventDefault();
  const button = event.submitter;
  const fields = { ...Object.fromEntries(new FormData(event.target)), [button.name]: button.value };
  if (button.name === "export") {
    runner.send(form.action, fields, "Exporting…", save);
  } else {
    runner.send(form.action, fields, "Loading…", (response) => showInPlace(response, button));
  }
});

editor.ace.on("changeSelection", () => {
  runner.runButton.textContent = editor.chosen.code === editor.value ? "Run" : "Run selection";
});
editor.ace.on("change", keep);
dialect.addEventListener("change", keep);

restoreDraft();
revealScripted(document);
setUpPanel(editor, dialect);
setUpChart(runner.outcome);
