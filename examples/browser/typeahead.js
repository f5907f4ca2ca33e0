import { isCancellation, isCancellationOf, latest } from "/dist/esm/index.js";

const [input, status, matches, requests] = ["query", "search-status", "matches", "requests"].map(
  (id) => document.getElementById(id),
);

const search = latest(
  async (query, token) => {
    const setOutcome = logRequest(query);
    try {
      const response = await fetch(`/search?q=${encodeURIComponent(query)}`, {
        signal: token.signal,
      });
      const zones = await response.json();
      setOutcome("answered");
      return zones;
    } catch (error) {
      setOutcome(isCancellationOf(error, token) ? "aborted" : "failed");
      throw error;
    }
  },
  { debounce: 150 },
);

input.addEventListener("input", async () => {
  const query = input.value.trim();
  if (!query) {
    search.cancel();
    return show("Waiting for you to type", []);
  }
  status.textContent = "Searching…";
  try {
    // A stale call rejects, so its result can never overwrite a newer one.
    const zones = await search(query);
    show(`${zones.length > 0 ? "Matches" : "No matches"} for “${query}”`, zones);
  } catch (error) {
    if (error.reason === "Escape") show("Cancelled", []);
    else if (!isCancellation(error)) show(`The search failed: ${error.message}`, []);
  }
});

input.addEventListener("keydown", (event) => {
  if (event.key === "Escape") search.cancel("Escape");
});

function show(text, zones) {
  status.textContent = text;
  const timeIn = (timeZone) => new Date().toLocaleTimeString([], { timeZone, timeStyle: "short" });
  matches.replaceChildren(...zones.map((zone) => row(zone.replaceAll("_", " "), timeIn(zone))));
}

function logRequest(query) {
  const item = row(`“${query}”`, "in flight");
  requests.replaceChildren(item, ...[...requests.children].slice(0, 4));
  return (outcome) => (item.className = item.lastChild.textContent = outcome);
}

function row(label, detail) {
  const item = document.createElement("li");
  item.append(label, Object.assign(document.createElement("span"), { textContent: detail }));
  return item;
}
