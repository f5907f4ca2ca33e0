// Finds the places where a call is given a signal that it could do without. It shares no code with the
// rules, so that their blind spots are not the benchmark's too.

import ts from "typescript";

/**
 * Gives each as the start of its call, the range to delete, and whether it is in a `catch` or `finally`.
 * A forwarding is an optional property of
 * an object literal in a call, or an optional last argument: a signal, or a variable of options with one.
 */
export function forwardingsIn(file, checker) {
  const found = [];
  const present = (type) => checker.getNonNullableType(type);
  const isSignal = (type) =>
    ["aborted", "addEventListener"].every((name) => present(type).getProperty(name));
  const hasSignal = (type) =>
    present(type)
      .getProperties()
      .some((each) => isSignal(checker.getTypeOfSymbol(each)));

  // A timeout that is made on the spot is not passed on from anywhere.
  const isFresh = (node) => node.getText().startsWith("AbortSignal.timeout(");

  function add(call, list, node) {
    const next = list[list.indexOf(node) + 1];
    const previous = list[list.indexOf(node) - 1];
    const range = next ? [node.pos, next.pos] : [previous?.end ?? list.pos, list.end];
    const isCleanup = (each) => ts.isCatchClause(each) || each.parent?.finallyBlock === each;
    found.push({ start: call.getStart(), range, isInCleanup: !!ts.findAncestor(call, isCleanup) });
  }

  function visit(node) {
    const isCall = ts.isCallExpression(node) || ts.isNewExpression(node);
    for (const [index, argument] of (isCall && node.arguments ? node.arguments : []).entries()) {
      if (ts.isObjectLiteralExpression(argument)) {
        const expected = checker.getContextualType(argument);
        for (const property of argument.properties) {
          const option =
            expected && property.name && present(expected).getProperty(property.name.getText());
          const isOptional = option && option.flags & ts.SymbolFlags.Optional;
          const value = property.initializer ?? property.name;
          if (
            isOptional &&
            !isFresh(value) &&
            isSignal(checker.getTypeOfSymbol(option)) &&
            isSignal(checker.getTypeAtLocation(value))
          ) {
            add(node, argument.properties, property);
          }
        }
      } else if (index === node.arguments.length - 1) {
        const parameter = checker.getResolvedSignature(node)?.parameters[index];
        const declaration = parameter?.valueDeclaration;
        if (
          !declaration ||
          !ts.isParameter(declaration) ||
          !checker.isOptionalParameter(declaration)
        )
          continue;
        const both = [checker.getTypeOfSymbol(parameter), checker.getTypeAtLocation(argument)];
        if (
          (both.every(isSignal) && !isFresh(argument)) ||
          (ts.isIdentifier(argument) && both.every(hasSignal))
        )
          add(node, node.arguments, argument);
      }
    }
    ts.forEachChild(node, visit);
  }
  visit(file);
  return found;
}
