// The rules for the map's script, which tests/outputs/webmap/test_lint.py applies.

import js from "@eslint/js";

// Listed by name, since a whole browser's globals, such as `name` and `top`, would hide slips.
const GLOBALS = `
  window document getComputedStyle requestAnimationFrame cancelAnimationFrame setInterval clearInterval
  setTimeout clearTimeout DOMMatrix Path2D ResizeObserver L`;

export default [
  js.configs.recommended,
  {
    languageOptions: {
      ecmaVersion: 2022,
      sourceType: "script",
      globals: Object.fromEntries(GLOBALS.match(/\w+/g).map((name) => [name, "readonly"])),
    },
    rules: {
      eqeqeq: "error",
      "no-eval": "error",
      "no-var": "error",
      "prefer-const": ["error", { destructuring: "all" }],
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "insertAdjacentHTML"].map((property) => ({
          property,
          message: "Users' text must stay text. Build elements with element().",
        })),
      ],
    },
  },
];
