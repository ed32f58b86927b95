/**
 * The layers, from the top. A folder may import itself and the rows below it: never its own row, nor one above.
 * `npm run lint` checks it, for types and `import()` too.
 */
const LAYERS = [
  ['functions', 'infra', 'src/cli'],
  ['src/operate'],
  ['src/pipeline/collect', 'src/pipeline/detect', 'src/pipeline/notify'],
  ['src/pipeline/shared'],
  ['src/adapters'],
  ['src/rules'],
  ['src/config'],
  ['src/model'],
  ['src/sigma'],
  ['src/lib'],
];

const inside = (folders) => `^(${folders.join('|')})/`;
const forbid = (name, from, to) => ({ name, severity: 'error', from, to });

module.exports = {
  forbidden: [
    ...LAYERS.flatMap((row, index) =>
      row.map((folder) => {
        const closed = LAYERS.slice(0, index + 1).flat();
        return forbid('one-way', { path: inside([folder]) }, { path: inside(closed), pathNot: inside([folder]) });
      }),
    ),
    forbid('outside-the-layers', {}, { path: '^(src|test|bench|scripts)/', pathNot: inside(LAYERS.flat()) }),
    forbid('no-circles', {}, { circular: true }),
    forbid('unresolved', {}, { couldNotResolve: true, path: '^\\.' }),
    forbid('no-aws-below-config', { path: inside(['src/model', 'src/sigma', 'src/lib']) }, { path: '@aws-sdk' }),
  ],
  options: { tsPreCompilationDeps: true, doNotFollow: 'node_modules', tsConfig: { fileName: 'tsconfig.json' } },
};
