// Small choices that the browser remembers, where it is allowed to.

export function preference(name) {
  try {
    return localStorage.getItem(`seqocr ${name}`);
  } catch {
    return null;
  }
}

export function prefer(name, value) {
  try {
    localStorage.setItem(`seqocr ${name}`, value);
  } catch {
    // It then lasts as long as the tab.
  }
}
