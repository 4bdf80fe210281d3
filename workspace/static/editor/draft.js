// The console's query, kept for as long as its tab is open. Whoever else signs in there finds none.
const KEY = "console-draft";

export function readDraft(owner) {
  try {
    const draft = JSON.parse(sessionStorage.getItem(KEY));
    if (draft?.owner === owner) return draft;
    sessionStorage.removeItem(KEY);
  } catch {
    // Storage is turned off.
  }
  return null;
}

export function keepDraft(owner, sql, dialect) {
  try {
    sessionStorage.setItem(KEY, JSON.stringify({ owner, sql, dialect }));
  } catch {
    // Storage is turned off, or full.
  }
}
