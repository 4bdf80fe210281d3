// A code editor laid over a textarea, which stays the form's field and always holds the code.
import { Completer } from "./completer.js";

ace.config.set("useStrictCSP", true);
const { Range } = ace.require("ace/range");

// The browser or the site has these keys, or they would open panels that need inline styles.
const UNWANTED_COMMANDS = ["findnext", "findprevious", "gotoline", "showSettingsMenu", "openCommandPalette"];

export class Editor {
  #marker = null;
  #tabLeaves = false;

  // `onRun` is for Ctrl+Enter.
  constructor(textarea, onRun) {
    this.textarea = textarea;
    this.language = textarea.dataset.language;
    const box = document.createElement("div");
    box.className = "code";
    textarea.after(box);
    this.ace = ace.edit(box, {
      mode: `ace/mode/${this.language}`,
      value: textarea.value,
      placeholder: textarea.placeholder,
      minLines: 8,
      maxLines: 24,
      wrap: true,
      tabSize: this.language === "python" ? 4 : 2,
      newLineMode: "unix",
      showPrintMargin: false,
      showFoldWidgets: false,
      highlightActiveLine: false,
      useWorker: false,
      enableMobileMenu: false,
    });
    this.ace.renderer.setScrollMargin(8, 8);
    this.ace.renderer.setPadding(8);
    this.completer = new Completer(this, textarea.dataset.completions);
    this.ace.setOption("enableBasicAutocompletion", [this.completer]);
    this.ace.commands.removeCommands(Object.fromEntries(UNWANTED_COMMANDS.map((name) => [name, name])));
    const isBeingTypedIn = document.activeElement === textarea;
    this.#standInForTextarea();
    if (isBeingTypedIn) {
      this.ace.moveCursorToPosition(this.ace.session.doc.indexToPosition(textarea.selectionEnd));
      this.ace.focus();
    }
    box.addEventListener("keydown", (event) => this.#beforeAce(event, onRun), { capture: true });
  }

  get value() {
    return this.ace.getValue();
  }

  // Undo brings the earlier code back.
  set value(code) {
    this.ace.session.mergeUndoDeltas = false;
    this.ace.session.doc.setValue(code);
    this.ace.navigateFileEnd();
  }

  get textBeforeCursor() {
    return this.value.slice(0, this.ace.session.doc.positionToIndex(this.ace.getCursorPosition()));
  }

  // The selection if there is one, and else everything. `offset` is where it starts.
  get chosen() {
    const code = this.ace.getSelectedText();
    if (!code.trim() || this.ace.inMultiSelectMode) return { code: this.value, offset: 0 };
    return { code, offset: this.ace.session.doc.positionToIndex(this.ace.getSelectionRange().start) };
  }

  // Names come quoted for DuckDB. BigQuery reads those as strings.
  inDialect(names) {
    if (this.textarea.form.elements.dialect?.value !== "bigquery") return names;
    return names.replace(/"((?:[^"]|"")*)"/g, (_, name) => `\`${name.replaceAll('""', '"')}\``);
  }

  insertName(name) {
    const needsSpace = this.ace.selection.isEmpty() && /[^\s.(]$/.test(this.textBeforeCursor);
    this.ace.insert((needsSpace ? " " : "") + this.inDialect(name));
    this.focus();
  }

  focus() {
    this.ace.focus();
    this.ace.container.scrollIntoView({ block: "nearest" });
  }

  // Marks the place that a fault's element names in the code that was sent, unless that has been edited since.
  markFault(element, sent = { code: this.value, offset: 0 }) {
    this.#unmark();
    if (!element?.dataset.start || !this.value.startsWith(sent.code, sent.offset)) return;
    const { session } = this.ace;
    const letters = Array.from(sent.code); // the server counts characters, and Ace UTF-16 units
    const positionOf = (count) => session.doc.indexToPosition(sent.offset + letters.slice(0, count).join("").length);
    const range = Range.fromPoints(positionOf(element.dataset.start), positionOf(element.dataset.end));
    this.#marker = session.addMarker(range, "fault-mark", "text");
    session.setAnnotations([{ row: range.start.row, text: element.querySelector("pre").textContent, type: "error" }]);
    this.ace.scrollToLine(range.start.row, true);
    const button = element.querySelector("[data-show-fault]");
    button.textContent = `Go to line ${range.start.row + 1}`;
    button.hidden = false;
    button.addEventListener("click", () => {
      this.ace.navigateTo(range.start.row, range.start.column);
      this.focus();
    });
  }

  #unmark() {
    if (this.#marker === null) return;
    this.ace.session.removeMarker(this.#marker);
    this.ace.session.clearAnnotations();
    this.#marker = null;
  }

  // Ace's own input takes over the label.
  #standInForTextarea() {
    const { textarea } = this;
    const input = this.ace.textInput.getElement();
    const [label] = textarea.labels;
    label.id = `${textarea.id}_label`;
    input.id = textarea.id;
    input.setAttribute("aria-labelledby", label.id);
    input.setAttribute("aria-describedby", `${textarea.getAttribute("aria-describedby") ?? ""} editor-keys`.trim());
    textarea.removeAttribute("id");
    textarea.required = false;
    textarea.hidden = true;
    this.ace.on("change", () => {
      textarea.value = this.value;
      this.#unmark();
    });
    textarea.addEventListener("input", () => (this.value = textarea.value));
    // A tool that fills in a field selects all of its text first, and Ace's input holds only the cursor's line.
    const followSelection = () => {
      if (input.value && input.selectionEnd - input.selectionStart === input.value.length) this.ace.selectAll();
    };
    input.value = "\n"; // something to select, until Ace first has the focus
    this.ace.container.addEventListener("focus", followSelection, { capture: true });
  }

  // Tab indents, so Escape lets the next Tab through to the browser.
  #beforeAce(event, onRun) {
    if (event.key === "Shift") return;
    if (event.key === "Tab" && this.#tabLeaves) {
      event.stopPropagation();
    } else if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) {
      event.preventDefault();
      event.stopPropagation();
      this.completer.close();
      onRun();
    } else if (event.key === "Escape" || (event.key === "Enter" && this.completer.enterMeansNewLine)) {
      this.completer.close();
    }
    this.#tabLeaves = event.key === "Escape";
  }
}
