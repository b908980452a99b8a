// Compiles Bicep with Microsoft's compiler, and evaluates parts of the template that it gives.
import { spawnSync } from "node:child_process";

/** Returns the template, and what the compiler and its linter had to say. */
export function compile(path) {
  const [command, ...args] = (process.env.BICEP ?? "bicep").split(" ");
  const run = spawnSync(command, [...args, "build", path, "--stdout", "--no-restore"], { encoding: "utf8" });
  if (run.error)
    throw new Error(
      `cannot run ${command}: ${run.error.message}; install Bicep or micromamba, and run make test-bicep`,
    );
  if (run.status !== 0) throw new Error(`${path} does not compile:\n${run.stderr}`);
  return { template: JSON.parse(run.stdout), diagnostics: run.stderr };
}

// An expression of a template is JavaScript, but for its strings and the names of its functions.
function toJavaScript(expression) {
  return expression.replace(/'((?:[^']|'')*)'|(\w+)\(/g, (_, text, name) =>
    name ? `functions.${name}(` : JSON.stringify(text.replaceAll("''", "'")),
  );
}

/** A template with values for its parameters. A function that is not listed here throws. */
export class Deployment {
  constructor(template, given) {
    this.template = template;
    this.given = given;
  }

  evaluate(value, copyIndex) {
    if (Array.isArray(value)) return value.map((element) => this.evaluate(element, copyIndex));
    if (value !== null && typeof value === "object") {
      return Object.fromEntries(Object.entries(value).map(([k, v]) => [k, this.evaluate(v, copyIndex)]));
    }
    if (typeof value !== "string" || !value.startsWith("[")) return value;
    const functions = {
      parameters: (name) => this.given[name] ?? this.evaluate(this.template.parameters[name].defaultValue),
      variables: (name) => this.evaluate(this.template.variables[name]),
      copyIndex: () => copyIndex,
      format: (text, ...values) => text.replace(/\{(\d+)\}/g, (_, n) => values[n]),
      length: (list) => list.length,
      empty: (list) => list.length === 0,
      if: (condition, then, otherwise) => (condition ? then : otherwise),
      null: () => null,
      json: JSON.parse,
      resourceId: (...parts) => parts.join("/"),
    };
    return new Function("functions", `return ${toJavaScript(value.slice(1, -1))}`)(functions);
  }

  /** Returns the resources of a type as they are written. */
  written(type) {
    return Object.values(this.template.resources).filter((resource) => resource.type === type);
  }

  /** Returns the name and the properties of each resource of a type, with its loop unrolled. */
  resources(type) {
    return this.written(type).flatMap(({ name, properties, copy }) =>
      Array.from({ length: this.evaluate(copy?.count ?? 1) }, (_, n) =>
        this.evaluate({ name, ...properties }, n),
      ),
    );
  }

  /** Returns a module. `known` has the parameters that only a real deployment could give it. */
  module(name, known) {
    const { properties } = this.written("Microsoft.Resources/deployments").find(
      (resource) => this.evaluate(resource.name) === name,
    );
    const given = Object.entries(properties.parameters).map(([parameter, { value }]) => [
      parameter,
      known[parameter] ?? this.evaluate(value),
    ]);
    return new Deployment(properties.template, Object.fromEntries(given));
  }
}
