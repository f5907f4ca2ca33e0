// Writes the API reference from the built declarations and their doc comments.

import ts from "typescript";

/** The main entry's exports by job. Each of the other entries is one group. */
const GROUPS = {
  "The source and the token": `CancellationTokenSource CancellationToken TokenLike Task Unregister
    inspectToken AbortSignalLike EditorTokenLike`,
  Errors: "failuresOf isCancellationOf isCancellation CancellationError TimeoutError",
  Time: "runWithTimeout withTimeout delay poll",
  Recovery: "retry withFallback",
  "Callbacks, events and streams": `fromCallback waitForEvent withCancellation takeUntilCancelled
    withIdleTimeout EventTargetLike EmitterLike`,
  "Running together": `runAll runAllSettled runRace runAny withTaskGroup TaskGroup mapConcurrent
    Limiter KeyedLimiter TaskSupervisor`,
  "Superseding and sharing": "latest TaskRegistry PromiseCache CacheStore",
  "A promise with cancel": "CancellablePromise",
};

/** What to show for private types that would say nothing to a reader if they were spelt out. */
const PLAINER = [
  [/\bPlatformSignal\b/g, "AbortSignal"],
  [/\bExactly<A, ([^>]+)>/g, "((...args: A) => Promise<$1>)"],
  [/\bResultOf<(T\[\w+\])>/g, "Awaited<ReturnType<$1>>"],
  [/\bHttpResponseLike\b/g, "http.ServerResponse | http2.Http2ServerResponse"],
  [/\bGrpcCallLike\b/g, "grpc.ServerUnaryCall | grpc.ServerDuplexStream"],
  [/ \| OffEmitterLike\b/g, ""],
];
/** An overload that is there only to help inference. */
const isForInference = (node) => /\bTokenTaker\b/.test(node.getText());

/** Replaces each use of a private type by its definition. None has more than one type parameter. */
function spellOut(text, [node]) {
  const parameter = node.typeParameters?.[0].name.text;
  const definition = node.type ? `(${node.type.getText()})` : node.getText().replace(/^[^{]*/, "");
  const use = new RegExp(`\\b${node.name.text}\\b${parameter ? "<(\\w+)>" : ""}`, "g");
  return text.replace(use, (_use, argument) =>
    parameter ? definition.replace(new RegExp(`\\b${parameter}\\b`, "g"), argument) : definition,
  );
}

function signatureOf(symbol, privateTypes) {
  const declared = symbol.declarations
    .filter((node) => !isForInference(node))
    .map((node) => (ts.isVariableDeclaration(node) ? "const " : "") + node.getText())
    .map((text) => text.replace(/^(export )?(declare )?/, ""))
    .join("\n");
  const plain = PLAINER.reduce((text, [pattern, shown]) => text.replace(pattern, shown), declared);
  // The odd parts are comments, whose words are left alone.
  const parts = plain.split(/(\/\*\*[^]*?\*\/)/).map((part, index) => {
    if (index % 2 === 1) return part;
    const code = privateTypes.map((each) => each.declarations).reduce(spellOut, part);
    const left = privateTypes.find(({ name }) => new RegExp(`\\b${name}\\b`).test(code));
    if (left)
      throw new Error(`The reference would show the private ${left.name} in ${symbol.name}`);
    return code;
  });
  return parts.join("");
}

function groupsOf([main, ...others]) {
  const names = Object.values(GROUPS).join(" ").match(/\w+/g);
  const stray = main.symbols.find(({ name }) => !names.includes(name));
  if (stray) throw new Error(`${stray.name} needs a group in the reference`);
  const find = (name) => main.symbols.find((symbol) => symbol.name === name);
  const isType = ({ flags }) => (flags & ts.SymbolFlags.Value ? 0 : 1);
  return [
    ...Object.entries(GROUPS).map(([name, list]) => ({
      name,
      symbols: list.match(/\w+/g).map(find),
    })),
    ...others.map(({ name, symbols }) => ({
      name,
      symbols: symbols.toSorted((a, b) => isType(a) - isType(b)),
    })),
  ];
}

export function writeReference(entries, privateTypes, checker) {
  function describe(symbol) {
    const text = ts.displayPartsToString(symbol.getDocumentationComment(checker));
    const example = symbol.getJsDocTags(checker).find(({ name }) => name === "example");
    if (!text || !example) throw new Error(`${symbol.name} needs a doc comment with an example`);
    const code = ts.displayPartsToString(example.text);
    const signature = signatureOf(symbol, privateTypes);
    return `### ${symbol.name}\n\n${text}\n\n\`\`\`ts\n${code}\n\`\`\`\n\n\`\`\`typescript\n${signature}\n\`\`\``;
  }
  const groups = groupsOf(entries);
  const linkTo = ({ name }) => `[${name}](#${name.toLowerCase()})`;
  return [
    "# API reference",
    "<!-- Written by `npm run api` from the doc comments in src/. -->",
    "Each export has an example and then its declaration. The examples leave out their imports, and a `token` or a `url` that they do not declare is their caller's.",
    groups
      .map(({ name, symbols }) => `- **${name}:** ${symbols.map(linkTo).join(" · ")}`)
      .join("\n"),
    ...groups.flatMap(({ name, symbols }) => [`## ${name}`, ...symbols.map(describe)]),
  ].join("\n\n");
}
