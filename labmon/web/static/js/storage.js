// What this browser remembers. Where storage is refused, it lasts until the tab is closed.

const fallback = new Map();

export function recall(key) {
  try {
    return localStorage.getItem(`labmon.${key}`) ?? "";
  } catch {
    return fallback.get(key) ?? "";
  }
}

export function remember(key, value) {
  try {
    localStorage.setItem(`labmon.${key}`, value);
  } catch {
    fallback.set(key, value);
  }
}
