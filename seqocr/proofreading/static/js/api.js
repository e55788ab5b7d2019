// Calls to the server.

import { fromServer, t } from "./language.js";
import { newName } from "./outbox.js";
import { state } from "./state.js";

const CAUSES = {
  0: t("seqocr does not answer. Start it again, and open this book."),
  401: t("This book has a new link. Open it from the start page, or use the link that “seqocr serve” printed."),
};

export class ApiError extends Error {
  /** A status of 0 means that no answer came. */
  constructor(status, body) {
    const detail =
      CAUSES[status] ??
      (body?.detail ? fromServer(body) : t("The server failed with status {status}.", { status }));
    super(detail);
    this.status = status;
    this.body = body;
  }
}

/** It lasts as long as the tab, so that undo takes back this tab's work and not that of someone beside it. */
function editorName() {
  try {
    return (sessionStorage["seqocr editor"] ??= newName());
  } catch {
    return newName();
  }
}

const EDITOR = editorName();

/** The server acts once on each request's `name`, so one whose answer is lost can be sent again. */
export function headersFor(name, continues) {
  // Another project may have taken over this address, and its lines have the same ids.
  const project = state.project && { "Seqocr-Project": state.project.id };
  const step = continues && { "Seqocr-Continues": continues };
  return { ...project, ...step, "Seqocr-Editor": EDITOR, "Seqocr-Request": name };
}

export async function request(method, path, body, options = {}) {
  const { name = newName(), signal } = options;
  const headers = headersFor(name);
  const isJson = body && !(body instanceof FormData);
  if (isJson) headers["Content-Type"] = "application/json";
  const send = () => fetch(`/api${path}`, { method, headers, signal, body: isJson ? JSON.stringify(body) : body });
  const response = await send()
    .catch((error) => (method === "GET" ? Promise.reject(error) : send()))
    .catch(() => {
      throw new ApiError(0);
    });
  if (!response.ok) throw new ApiError(response.status, await response.json().catch(() => null));
  return response;
}

/** The answer's JSON, or null if it has none. */
export async function call(method, path, body, options) {
  const response = await request(method, path, body, options);
  if (response.status === 204) return null;
  return response.json().catch(() => {
    throw new ApiError(0);
  });
}

export const get = (path) => call("GET", path);

/** The project's id keeps the browser's cache from mixing up two projects. */
export const imageUrl = (path, view = "") => `/api${path}?project=${state.project.id}&view=${view}`;
