module.exports = {
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  testPathIgnorePatterns: ['<rootDir>/test/deploy/', '<rootDir>/test/package/'],
  transform: { '\\.ts$': ['@swc/jest', { jsc: { target: 'es2023' } }] },
  // TypeScript wants ".js" in import(); the file on disk is ".ts".
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': ['$1', '$1.js'] },
  globalSetup: '<rootDir>/test/support/environment.js',
  setupFiles: ['<rootDir>/test/support/loopback-guard.js', '<rootDir>/test/support/end-async-storage.js'],
  // Jest's sandbox makes each look-up of a global slow, which tells in tests that loop.
  sandboxInjectedGlobals: ['Array', 'Infinity', 'JSON', 'Map', 'Math', 'Number', 'Object', 'Promise', 'Set', 'String'],
  testSequencer: '<rootDir>/test/support/slow-first.js',
  testTimeout: 120_000,
  maxWorkers: '100%',
  workerIdleMemoryLimit: '1GB',
};
