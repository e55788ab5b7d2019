// The scripts that begin with `// @ts-check` are linted here, and type-checked by `tsc`.
import js from "@eslint/js";
import globals from "globals";

const SCRIPTS = "seqocr/proofreading/static/js";

export default [
  { ignores: [".venv", `${SCRIPTS}/*.js`, `!${SCRIPTS}/{language,outbox,saving,translator,undo}.js`, "**/*.mjs"] },
  js.configs.recommended,
  { files: [`${SCRIPTS}/**`, "seqocr/app/static/*.js"], languageOptions: { globals: globals.browser } },
];
