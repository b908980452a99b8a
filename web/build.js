// Builds dist/web from the sources here and the modules that `make wasm` wrote. The folder is both
// the playground's site and the npm package.

import { copyFileSync, cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build, transform } from "esbuild";
import { notices } from "./notices.js";

const path = (/** @type {string} */ name) => fileURLToPath(new URL(`../${name}`, import.meta.url));
const out = path("dist/web");

/** @type {import("esbuild").Plugin} */
const cssAsText = {
  name: "css-as-text",
  setup(bundler) {
    bundler.onLoad({ filter: /\.css$/ }, async (file) => {
      const { code } = await transform(readFileSync(file.path, "utf8"), { loader: "css", minify: true });
      return { contents: code, loader: "text" };
    });
  },
};

rmSync(out, { recursive: true, force: true });
mkdirSync(out, { recursive: true });
const options = {
  bundle: true,
  minify: true,
  outdir: out,
  absWorkingDir: path(""),
  tsconfig: path("web/tsconfig.json"),
};
const { metafile } = await build({
  ...options,
  metafile: true,
  entryPoints: {
    tiebreak: path("web/src/index.ts"),
    "tiebreak-worker": path("web/src/runtime/worker.ts"),
    playground: path("web/src/playground/main.ts"),
  },
  format: "esm",
  target: "es2022",
  plugins: [cssAsText],
});
await build({ ...options, entryPoints: [path("web/src/playground/playground.css")] });
writeFileSync(`${out}/NOTICES.txt`, notices(path(""), Object.keys(metafile.inputs)));
cpSync(path("web/package"), out, { recursive: true });
for (const name of [
  "dist/tiebreak.wasm",
  "dist/tiebreak-run.wasm",
  "dist/quickjs.wasm",
  "web/draw/report.d.ts",
  "web/src/playground/index.html",
  "LICENSE",
]) {
  copyFileSync(path(name), `${out}/${name.split("/").at(-1)}`);
}
