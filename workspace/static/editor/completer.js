// Asks the server what fits at the cursor, so the browser never holds the catalog.
import { post } from "./requests.js";

const { Range } = ace.require("ace/range");
const { Autocomplete } = ace.require("ace/autocomplete");
const NEAR = 20000;
const PAUSE_MS = 120;
const STARTS_OR_EXTENDS_A_NAME = /^[\p{L}\p{N}_."'`]$/u;

export class Completer {
  #isWhole = true;
  #timer = null;

  constructor(editor, url) {
    this.editor = editor;
    this.url = url;
    this.list = Autocomplete.for(editor.ace);
    this.list.autoInsert = false;
    editor.ace.commands.on("afterExec", (event) => this.#afterCommand(event));
    editor.ace.on("blur", () => this.close());
  }

  close() {
    clearTimeout(this.#timer);
    this.list.detach();
  }

  // So it does after a word that is typed in full, and after a short alias that merely starts like a keyword.
  get enterMeansNewLine() {
    const { popup } = this.list;
    if (!popup?.isOpen || popup.getRow() !== 0) return false;
    const first = popup.getData(0);
    const typed = this.editor.ace.session.getTextRange(Range.fromPoints(first.start, this.editor.ace.getCursorPosition()));
    const isWord = ["keyword", "function"].includes(first.meta);
    return typed.toLowerCase() === first.value.toLowerCase() || (isWord && typed.length > 0 && typed.length < 3);
  }

  // An open list narrows by itself, unless the server had more than it sent.
  #afterCommand({ command, args }) {
    if (command.name === "startAutocomplete") return;
    clearTimeout(this.#timer);
    if (command.name !== "insertstring" || !STARTS_OR_EXTENDS_A_NAME.test(args)) return;
    this.#timer = setTimeout(() => {
      if (!(this.list.popup?.isOpen && this.#isWhole && /\w/.test(args))) this.list.showPopup(this.editor.ace);
    }, PAUSE_MS);
  }

  // Ace calls this and the next.
  async getCompletions(_editor, session, position, _prefix, callback) {
    this.list.getPopup().textInput.getElement().tabIndex = -1; // the list's own input is hidden, and never typed in
    const index = session.doc.positionToIndex(position);
    const before = this.editor.value.slice(0, index).slice(-NEAR);
    const after = this.editor.value.slice(index, index + NEAR);
    let found;
    try {
      found = await (await post(this.url, { before, after, language: this.editor.language })).json();
    } catch {
      callback(null, []); // running the code says what is wrong
      return;
    }
    const now = this.editor.textBeforeCursor;
    if (now.length < index || /[^\p{L}\p{N}_]/u.test(now.slice(index))) {
      callback(null, []); // the writer has gone on past this word
      return;
    }
    this.#isWhole = found.is_whole;
    const replaced = found.replaces ? Array.from(before).slice(-found.replaces).join("") : "";
    const start = session.doc.indexToPosition(index - replaced.length);
    const entries = found.offers.map((offer, place) => ({
      caption: offer.label,
      value: offer.text,
      meta: offer.kind,
      docText: offer.about,
      score: 1000 * (found.offers.length - place),
      start,
      completer: this,
    }));
    callback(null, entries);
  }

  insertMatch(aceEditor, entry) {
    const { session } = aceEditor;
    const range = Range.fromPoints(entry.start, aceEditor.getCursorPosition());
    const opening = session.getTextRange(range)[0];
    const following = session.getLine(range.end.row)[range.end.column];
    if (/["`]/.test(opening ?? "") && following === opening) range.end.column += 1;
    let text = this.editor.inDialect(entry.value);
    if (following === "(") text = text.replace(/\(\)$/, "");
    aceEditor.moveCursorToPosition(session.replace(range, text));
    aceEditor.clearSelection();
    if (text.endsWith("()")) aceEditor.navigateLeft();
  }
}
