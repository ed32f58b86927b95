module.exports = {
  ...require('./jest.config'),
  roots: ['<rootDir>/test/deploy'],
  testPathIgnorePatterns: [],
  modulePaths: ['<rootDir>/test/tools/node_modules'],
  globalSetup: '<rootDir>/test/deploy/set-up.ts',
  // The files share one deployed stack, so they take turns.
  maxWorkers: 1,
  testTimeout: 300_000,
};
