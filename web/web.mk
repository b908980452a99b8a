# dist/web is the playground's site and the npm package. docs/embed.md says how to use it.

.PHONY: web playground npm typecheck-web test-browser
TYPECHECKS += typecheck-web
TESTS += test-browser

web: wasm $(NODE_MODULES)
	node web/build.js

playground: web
	node web/serve.js

npm: web
	npm pack ./dist/web --pack-destination dist

typecheck-web: $(NODE_MODULES)
	npx tsc -p web
	npx tsc -p web/tsconfig.build.json
	npx tsc -p web/report

test-browser: build web browser
	node --test --test-concurrency=1 test/browser/*.test.js
