// The address's fragment names the view, such as `#/tests/psu/units?offset=100`.

import { withQuery } from "./api.js";

export function route() {
  const [path, query] = location.hash.slice(1).split("?");
  const parts = path.split("/").filter(Boolean);
  return { parts, query: Object.fromEntries(new URLSearchParams(query)) };
}

export const to = (path, parameters) => withQuery(`#/${path}`, parameters);

/** The present view, with some parameters changed. */
export function here(changes) {
  const { parts, query } = route();
  return to(parts.join("/"), { ...query, ...changes });
}
