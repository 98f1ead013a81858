root: true
extends: eslint:recommended
env: { browser: true, es6: true }
parserOptions: { ecmaVersion: 2019 }
rules:
  # The files are one script. tsc checks the names that they share.
  no-undef: "off"
  no-unused-vars: [error, { vars: local }]
  # Only the poll loop, and one throttled call at a time, change what is on show.
  require-atomic-updates: "off"
  eqeqeq: error
  prefer-const: error
  semi: error
  max-len: [error, 130]
