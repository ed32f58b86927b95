import { guard } from './loopback-guard';

// The guard wraps a recorder here, so not even a broken guard opens a socket.
const connect = guard(() => 'connected');

test.each([[[{ host: '127.0.0.1', port: 1 }]], [[[{ host: '::1' }]]], [[80]], [['/tmp/socket']]])(
  'allows %j',
  (args) => {
    expect(connect(...args)).toBe('connected');
  },
);

test.each([[[{ host: 'a.invalid' }]], [[[{ host: '127.0.0.1.invalid' }]]], [[80, 'a.invalid']]])(
  'refuses %j',
  (args) => {
    expect(() => connect(...args)).toThrow(/only loopback/);
  },
);
