// Analyses a query with Microsoft's KQL parser, and holds it to the schema of the app's line.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";

// The package is two scripts, which define the globals Bridge and Kusto.
const require = createRequire(import.meta.url);
require("@kusto/language-service-next/bridge.min.js");
require("@kusto/language-service-next/Kusto.Language.Bridge.min.js");
const { toArray } = globalThis.Bridge;
const { GlobalState, KustoCode, Symbols, Syntax } = globalThis.Kusto.Language;

// The columns that the queries need, with the types in Azure Monitor's reference for the table.
const appTraces = Symbols.TableSymbol.From("(TimeGenerated: datetime, Message: string)").WithName(
  "AppTraces",
);
const workspace = GlobalState.Default.WithDatabase(new Symbols.DatabaseSymbol.ctor("workspace", [appTraces]));

const line = JSON.parse(
  readFileSync(new URL("../../docs/schemas/functions-line.schema.json", import.meta.url), "utf8"),
);

// The queries call a parsed line `line`, and one of its containers `feed`.
const schemas = { line, feed: line.properties.containers.items };

const conversions = { string: "tostring", integer: "tolong", boolean: "tobool" };

// To KQL a field that does not exist is null. A query that reads one is valid, and never fires.
function faultsOfField(access) {
  const text = access.toString().trim();
  const owner = schemas[access.Expression.SimpleName];
  if (!owner) return [`${text} reads neither line nor feed`];
  const field = owner.properties[access.Selector.SimpleName ?? access.Selector.Expression.LiteralValue];
  if (!field) return [`${text} is not in the schema`];

  let call = access.Parent;
  while (call && !(call instanceof Syntax.FunctionCallExpression)) call = call.Parent;
  const values = field.enum ?? (field.const === undefined ? undefined : [field.const]);
  const type = field.type ?? typeof values[0];
  if (type === "array") return [];
  if (call?.Name.SimpleName !== conversions[type]) return [`${text} needs ${conversions[type]}`];

  const compared = call.Parent.Right?.LiteralValue;
  if (values && compared !== undefined && !values.includes(compared)) return [`${text} is never ${compared}`];
  return [];
}

/** Returns what is wrong with a query, and the type of each column of its result. */
export function analyse(query) {
  const code = KustoCode.ParseAndAnalyze(query, workspace);
  const faults = toArray(code.GetDiagnostics()).map((diagnostic) => diagnostic.Message);
  Syntax.SyntaxElement.WalkNodes(code.Syntax, (node) => {
    if (node instanceof Syntax.ElementExpression || node instanceof Syntax.PathExpression) {
      faults.push(...faultsOfField(node));
    }
  });
  const columns = toArray(code.ResultType?.Columns ?? []).map((column) => [column.Name, column.Type.Name]);
  return { faults, columns: Object.fromEntries(columns) };
}
