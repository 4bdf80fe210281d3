// The editor's own requests. Whatever goes wrong, the page and its code stay as they are.

export class Trouble extends Error {}

export class SignedOut extends Trouble {
  constructor() {
    super("Your session has ended. Nothing that you typed is lost.");
  }
}

// The cookie, because signing in again from another tab outdates the page's own token.
function csrfToken() {
  const cookie = document.cookie.match(/(?:^|; )csrftoken=(\w+)/);
  return cookie ? cookie[1] : document.querySelector("[name=csrfmiddlewaretoken]").value;
}

export async function post(url, fields, options = {}) {
  const body = new URLSearchParams(fields);
  body.set("csrfmiddlewaretoken", csrfToken());
  let response;
  try {
    response = await fetch(url, { method: "POST", body, headers: { "Nekt-Part": "1" }, redirect: "manual", ...options });
  } catch {
    throw new Trouble("The server could not be reached. Nothing that you typed is lost.");
  }
  if (response.type === "opaqueredirect" || response.status === 401) throw new SignedOut();
  return response;
}

// The part of a page that a response holds. A whole page is a refusal from before the view, or a proxy's.
export async function partOf(response) {
  const html = await response.text();
  if (!/^\s*<(!doctype|html)/i.test(html) && response.headers.get("Content-Type")?.startsWith("text/html")) {
    const template = document.createElement("template");
    template.innerHTML = html;
    return template.content;
  }
  if (response.status === 403) throw new SignedOut();
  const cause = new DOMParser().parseFromString(html, "text/html").querySelector(".notice")?.textContent;
  throw new Trouble(cause ?? `The server answered with status ${response.status}. Nothing that you typed is lost.`);
}

export function noticeOf(trouble) {
  const notice = document.createElement("p");
  notice.className = "notice bad";
  notice.role = "alert";
  notice.textContent = trouble instanceof Trouble ? trouble.message : "The answer broke off. Try again.";
  if (trouble instanceof SignedOut) {
    const link = document.createElement("a");
    link.href = "/login/";
    link.target = "_blank";
    link.textContent = "Sign in from a new tab";
    notice.append(" ", link, ", then try again here.");
  }
  return notice;
}
