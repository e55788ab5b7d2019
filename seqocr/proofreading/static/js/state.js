// What the page is showing, and the events by which its parts learn of a change.

export const state = { project: null, page: null, lineId: null };

const listeners = {
  project: [], // the documents or their counts
  page: [], // the open page, or its lines
  rows: [], // the list has a row for each of those lines
  select: [], // which line is current
  text: [], // one line's text or checked mark
  edit: [], // this tab has changed the text or the lines
  saving: [], // what is not saved yet
  contact: [], // the error that keeps the server out of reach, or null
};

export function on(names, listener) {
  for (const name of names.split(" ")) listeners[name].push(listener);
}

export function emit(name, detail) {
  for (const listener of listeners[name]) listener(detail);
}

export const lines = () => state.page?.lines ?? [];
export const lineById = (id) => lines().find((line) => line.id === id);
export const currentLine = () => lineById(state.lineId);
export const currentIndex = () => lines().findIndex((line) => line.id === state.lineId);
export const allPages = () => state.project.documents.flatMap((entry) => entry.pages);
export const documentOf = (pageId) =>
  state.project.documents.find((entry) => entry.pages.some((page) => page.id === pageId));
