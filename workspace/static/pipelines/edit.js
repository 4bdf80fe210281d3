// The page that edits a pipeline: its code, its draft, and the preview.
import { CONSOLE, keepDraft, readDraft } from "../editor/draft.js";
import { Editor } from "../editor/editor.js";
import { partOf } from "../editor/requests.js";
import { revealScripted, Runner } from "../editor/runner.js";

const form = document.getElementById("pipeline");
const { draftOwner } = form.dataset;
const editor = new Editor(form.elements.code, preview);
const runner = new Runner(form.dataset.cancel);

async function preview() {
  const sent = { code: editor.value, offset: 0 };
  await runner.send(form.dataset.preview, Object.fromEntries(new FormData(form)), "Running…", async (response) => {
    form.querySelector(":scope > [role=alert]")?.remove(); // of an earlier try to save
    runner.show(await partOf(response));
    editor.markFault(runner.outcome.querySelector(".fault"), sent);
  });
}

function takeConsoleQuery() {
  const draft = readDraft(CONSOLE, draftOwner);
  if (!draft) return;
  editor.value = draft.sql;
  form.elements.dialect.value = draft.dialect;
}

function keep() {
  const fields = new FormData(form);
  fields.delete("csrfmiddlewaretoken");
  keepDraft(location.pathname, draftOwner, Object.fromEntries(fields));
}

// Back and a refresh bring the edits back. Opening the page anew shows what is saved.
function restoreDraft() {
  const [navigation] = performance.getEntriesByType("navigation");
  if (navigation.type === "navigate") keepDraft(location.pathname, draftOwner, null);
  for (const [name, value] of Object.entries(readDraft(location.pathname, draftOwner) ?? {})) {
    const field = form.elements.namedItem(name);
    if (!field) continue;
    field.value = value;
    field.dispatchEvent(new Event("input", { bubbles: true }));
  }
}

const isFromConsole = new URLSearchParams(location.search).get("from") === "console";
if (isFromConsole && editor.language === "sql" && !editor.value) takeConsoleQuery();
restoreDraft();
form.addEventListener("input", keep);
editor.ace.on("change", keep);
runner.runButton.addEventListener("click", preview);
editor.markFault(form.querySelector(".fault"));
revealScripted(document);
