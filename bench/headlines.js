// The figures that the README repeats, taken from the tables of performance.md.

/** The table between a section's two marks, as a function that gives the cell of a row and a column. */
function tableOf(page, section) {
  const [, text] = page.split(new RegExp(`<!-- /?${section} -->`));
  const [head, ...rows] = text
    .trim()
    .split("\n")
    .map((line) => line.split(/\s*\|\s*/).slice(1, -1));
  return (row, column) => {
    const cell = rows.find(([name]) => name === row)?.[head.indexOf(column)];
    if (!cell) throw new Error(`The table "${section}" has no "${row}" for "${column}"`);
    return cell;
  };
}

export function headlines(page) {
  const [behaviour, server, sizes] = ["behaviour", "server", "sizes"].map((section) =>
    tableOf(page, section),
  );
  const probed = (title, row) => [
    title,
    behaviour(row, "cancelkit"),
    behaviour(row, "AbortController"),
  ];
  // Shares, since the times of one run can come from a fast and a slow spell.
  const share = (node, column) => /\(\**([\d.]+)/.exec(server(node, column))[1];
  function served(node) {
    const [byHand, any] = ["AbortController, by hand", "AbortSignal.any"].map((it) =>
      share(node, it),
    );
    const theirs = `1 by hand, ${(byHand / any).toFixed(1)} with \`AbortSignal.any\``;
    return [`A server's relative CPU time, on ${node}`, byHand, theirs];
  }
  const kilobytes = sizes("cancelkit: the source and the token", "Bytes").replace(",", "") / 1000;
  return [
    ["", "cancelkit", "`AbortController`"],
    ["---", "---", "---"],
    probed("A timeout inside a synchronous loop", "a deadline in a busy loop"),
    probed("A timeout of more than 25 days", "a timeout above 2^31 ms"),
    probed(
      "A child, read from its parent's listener, on Node 20",
      "a child read from its parent's listener",
    ),
    probed("A forgotten, unused child, on Node 20", "a forgotten linked child"),
    probed("The same, once its `signal` has been read", "the same, with its signal read"),
    served("Node 20"),
    served("Node 24"),
    ["The core in a bundle, minified and gzipped", `${kilobytes.toFixed(1)} KB`, "built in"],
  ]
    .map((cells) => `| ${cells.join(" | ")} |`)
    .join("\n");
}
