// What is being written, kept for as long as its tab is open. Whoever else signs in there finds none.
export const CONSOLE = "console-draft";

// The fields that were kept under this key, or null.
export function readDraft(key, owner) {
  try {
    const draft = JSON.parse(sessionStorage.getItem(key));
    if (draft?.owner === owner) return draft.fields;
    sessionStorage.removeItem(key);
  } catch {
    // Storage is turned off.
  }
  return null;
}

export function keepDraft(key, owner, fields) {
  try {
    sessionStorage.setItem(key, JSON.stringify({ owner, fields }));
  } catch {
    // Storage is turned off, or full.
  }
}
