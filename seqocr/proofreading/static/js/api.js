// Calls to the server.

import { fromServer, t } from "./language.js";
import { state } from "./state.js";

const CAUSES = {
  0: t("The server does not answer. Start “seqocr serve” again."),
  401: t("The server has a new link. Open the one that “seqocr serve” printed, in this tab or another."),
};

export class ApiError extends Error {
  /** A status of 0 means that no answer came. */
  constructor(status, body) {
    const detail =
      CAUSES[status] ??
      (body?.detail ? fromServer(body.detail) : t("The server failed with status {status}.", { status }));
    super(detail);
    this.status = status;
    this.body = body;
  }
}

export async function request(method, path, body, signal) {
  // Another project may have taken over this address, and its lines have the same ids.
  const headers = state.project ? { "Seqocr-Project": state.project.id } : {};
  if (body) headers["Content-Type"] = "application/json";
  const response = await fetch(`/api${path}`, { method, headers, signal, body: body && JSON.stringify(body) }).catch(
    () => {
      throw new ApiError(0);
    },
  );
  if (!response.ok) throw new ApiError(response.status, await response.json().catch(() => null));
  return response;
}

/** The answer's JSON, or null if it has none. */
export async function call(method, path, body, signal) {
  const response = await request(method, path, body, signal);
  if (response.status === 204) return null;
  return response.json().catch(() => {
    throw new ApiError(0);
  });
}

export const get = (path) => call("GET", path);

/** The project's id keeps the browser's cache from mixing up two projects. */
export const imageUrl = (path, view = "") => `/api${path}?project=${state.project.id}&view=${view}`;
