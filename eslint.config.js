import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** The folders of src/, lowest first. Each may import only from those before it. */
const LAYERS = [
  'core',
  'backend',
  'runtime',
  'saving',
  'records',
  'operators',
  'approximations',
  'solvers',
  'models',
];
/** These stand above every layer, and may use each other. */
const EDGES = ['linalg', 'io', 'ml', 'cluster', 'cli'];

const layerRules = LAYERS.map((layer, position) => {
  const above = [...LAYERS.slice(position + 1), ...EDGES];
  const patterns = [
    {
      regex: `^(\\.\\./)+(src/)?((${above.join('|')})/|index\\.js$)|^nystrom(/|$)`,
      message: `Imports point down the order ${LAYERS.join(' < ')} < the edges.`,
    },
  ];
  return {
    files: [`src/${layer}/**`],
    rules: { 'no-restricted-imports': ['error', { patterns }] },
  };
});

export default defineConfig(
  globalIgnores(['build', 'dist', 'prebuilds']),
  js.configs.recommended,
  typescript.configs.recommendedTypeChecked,
  {
    languageOptions: {
      globals: globals.nodeBuiltin,
      parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname },
    },
    rules: {
      eqeqeq: ['error', 'always', { null: 'ignore' }],
      'max-lines': ['error', 400],
      '@typescript-eslint/no-deprecated': 'error',
      '@typescript-eslint/no-unused-vars': [
        'error',
        { argsIgnorePattern: '^_', ignoreRestSiblings: true },
      ],
      // `async` with no `await` is how a method turns a thrown argument error into a rejection.
      '@typescript-eslint/require-await': 'off',
      // An abort rejects with `signal.reason`, whatever the caller made it.
      '@typescript-eslint/prefer-promise-reject-errors': [
        'error',
        { allowThrowingAny: true, allowThrowingUnknown: true },
      ],
      '@typescript-eslint/switch-exhaustiveness-check': [
        'error',
        { considerDefaultExhaustiveForUnions: true },
      ],
    },
  },
  layerRules,
  {
    files: ['**/*.{cjs,cts}'],
    languageOptions: { globals: globals.node },
    rules: { '@typescript-eslint/no-require-imports': 'off' },
  },
  { files: ['test/**', '*.config.js'], extends: [typescript.configs.disableTypeChecked] },
);
