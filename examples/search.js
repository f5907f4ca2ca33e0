// Two requests in a row behind a spinner, as one handle that the caller can cancel. Needs Node 20.

import { CancellablePromise } from "cancelkit";

function getJson(url) {
  return CancellablePromise.run(async (token) => {
    const response = await fetch(url, { signal: token.signal });
    if (!response.ok) throw new Error(`${url} answered ${response.status}`);
    return response.json();
  });
}

/** Finds the best match for `text` and loads its details. Not `async`, which would drop cancel(). */
export function search(site, text, spinner) {
  spinner.show();
  return getJson(`${site}/search?${new URLSearchParams({ text })}`)
    .then(([bestMatch]) => getJson(`${site}/items/${bestMatch}`))
    .finally(() => spinner.hide());
}
