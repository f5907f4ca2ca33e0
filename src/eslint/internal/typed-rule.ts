import type { TSESLint } from "@typescript-eslint/utils";
import { type Context, enterFile } from "./syntax.js";

const NEEDS_TYPES =
  "cancelkit's rules need type information. Set languageOptions.parser to typescript-eslint's parser and languageOptions.parserOptions.projectService to true, or limit the rules to the files that have those.";

/** For each configuration without types, the one file and rule that say so. */
const spokesmen = new WeakMap<object, string>();

/** Makes a rule that works from types, or says once what it needs for that. */
export function typedRule<Id extends string>(
  meta: { description: string; messages: Record<Id, string>; hasSuggestions?: boolean },
  create: (context: Context<Id>) => TSESLint.RuleListener,
): TSESLint.RuleModule<Id | "needsTypes"> {
  const { description, messages, hasSuggestions } = meta;
  return {
    meta: {
      type: "problem",
      docs: { description },
      messages: { ...messages, needsTypes: NEEDS_TYPES },
      hasSuggestions,
      schema: [],
    },
    create(context) {
      enterFile(context);
      if (context.sourceCode.parserServices?.program) return forgivingTheCompiler(create(context));
      const self = `${context.filename} ${context.id}`;
      if (!spokesmen.has(context.languageOptions)) spokesmen.set(context.languageOptions, self);
      if (spokesmen.get(context.languageOptions) !== self) return {};
      return {
        Program: () => context.report({ loc: { line: 1, column: 0 }, messageId: "needsTypes" }),
      };
    },
  };
}

/** TypeScript itself throws on some circular or very long code. A rule then says nothing of that node. */
function forgivingTheCompiler(listeners: TSESLint.RuleListener): TSESLint.RuleListener {
  for (const [selector, listener] of Object.entries(listeners)) {
    listeners[selector] = (node: never) => {
      try {
        (listener as (node: never) => void)(node);
      } catch (error) {
        if (!isCompilersOwn(error)) throw error;
      }
    };
  }
  return listeners;
}

/** It overflows its stack, or fails one of its assertions. Anything else may be a wrong call of ours. */
function isCompilersOwn(error: unknown): boolean {
  const isKnown = /^(RangeError: Maximum call stack|Error: Debug Failure)/.test(String(error));
  return isKnown && /typescript\.js:\d/.test(String(Object(error).stack));
}
