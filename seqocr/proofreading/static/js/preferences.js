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

// Each book has a port of its own, and so its own storage. Cookies are shared by all ports.

export function preferenceForAllBooks(name) {
  const value = document.cookie.match(`(?:^|; )seqocr-${name}=([^;]*)`)?.[1];
  if (value) preferForAllBooks(name, value); // or it would expire
  return value;
}

export function preferForAllBooks(name, value) {
  document.cookie = `seqocr-${name}=${value}; path=/; max-age=${365 * 24 * 3600}; samesite=lax`;
}
