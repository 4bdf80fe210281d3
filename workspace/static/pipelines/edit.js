// The page that edits a pipeline: its code, and the preview.
import { readDraft } from "../editor/draft.js";
import { Editor } from "../editor/editor.js";
import { partOf } from "../editor/requests.js";
import { revealScripted, Runner } from "../editor/runner.js";

const form = document.getElementById("pipeline");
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
  const draft = readDraft(form.dataset.draftOwner);
  if (!draft) return;
  editor.value = draft.sql;
  form.elements.dialect.value = draft.dialect;
}

const isFromConsole = new URLSearchParams(location.search).get("from") === "console";
if (isFromConsole && editor.language === "sql" && !editor.value) takeConsoleQuery();
runner.runButton.addEventListener("click", preview);
editor.markFault(form.querySelector(".fault"));
revealScripted(document);
