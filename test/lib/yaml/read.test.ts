import { join } from 'node:path';
import { parseYaml, readYaml } from '../../../src/lib/yaml/read';
import { aFolder } from '../../support/cli';

const parse = (text: string) => parseYaml(text, 'f.yml');

test('documents come in order, without the empty ones, and keep their places', () => {
  const [first, second, ...rest] = parse('---\na: 1\n---\n# none\n---\nb:\n  - x\n  - { c: 007 }\n');
  expect([first.value, second.value, rest]).toEqual([{ a: 1 }, { b: ['x', { c: 7 }] }, []]);
  expect(second.locate(['b', 1, 'c'])).toBe('f.yml:8:10');
  expect(second.locate(['b', 1, 'c'], 'key')).toBe('f.yml:8:7');
  expect(second.locate(['b', 5, 'absent'])).toBe('f.yml:6:1');
  expect(second.written(['b', 1, 'c'])).toBe('007');
});

test('aliases and merge keys work, and dates, "no" and __proto__ are only text', () => {
  const [{ value }] = parse('a: &a { x: no, y: 2026-01-02 }\nb: { <<: *a, x: 2 }\n__proto__: { z: 1 }');
  expect(JSON.stringify(value)).toBe(
    '{"a":{"x":"no","y":"2026-01-02"},"b":{"x":2,"y":"2026-01-02"},"__proto__":{"z":1}}',
  );
});

const bomb = Array.from({ length: 12 }, (_, n) => `a${n}: &a${n} [${Array(9).fill(n ? `*a${n - 1}` : 'x')}]`).join(
  '\n',
);

test.each([
  ['a repeated key', 'a: 1\nb: 2\na: 3', 'f.yml:3:1: the key "a" appears twice'],
  ['a code fence', '```yaml\na: 1\n```', 'f.yml:1:1: this is Markdown'],
  ['a tab', 'a:\n\tb: 1', 'f.yml:2:1: not valid YAML. Indent with spaces'],
  ['a bare wildcard', 'a: *key', 'f.yml:1:4: a value that starts with * is a YAML alias'],
  ['a bare mention', 'a: @here', 'f.yml:1:4: not valid YAML. Quote'],
  ['an unknown tag', 'a: !Ref b', 'f.yml:1:4: not valid YAML. Quote'],
  ['a Windows path in double quotes', 'a: "C:\\Windows"', 'Use single quotes'],
  ['an alias bomb', bomb, 'aliases expand to more than 50,000 values'],
  ['a long text aliased often', `a: &a ${'x'.repeat(100_000)}\nb: [${'*a,'.repeat(50)}]`, 'aliases expand'],
  ['an alias inside its own anchor', 'a: &a [*a]', 'nests deeper than 32'],
  ['deep brackets', '['.repeat(500_000), 'nests deeper than 32'],
  ['deep dashes', '- '.repeat(400_000), 'nests deeper than 32'],
  ['stray brackets', ']'.repeat(500_000), 'f.yml:1:1: not valid YAML'],
])('%s is refused at its place', (_, text, message) => {
  expect(() => parse(text)).toThrow(message);
});

test('a file of the largest size is read, and one byte more is refused', () => {
  const largest = `a: ${'x'.repeat(1024 * 1024 - 3)}`;
  const folder = aFolder({ 'fits.yml': largest, 'over.yml': `${largest}x` });
  expect(readYaml(join(folder, 'fits.yml'))).toHaveLength(1);
  expect(() => readYaml(join(folder, 'over.yml'))).toThrow('over.yml: it is larger than the limit of 1 MB');
  expect(() => readYaml(join(folder, 'absent.yml'))).toThrow('absent.yml: there is no such file');
  expect(() => readYaml(folder)).toThrow('this is a folder');
});

test.each(['', '\ufeff'])('a stray Windows-1252 byte in a comment leaves the UTF-8 around it as it is (%j)', (mark) => {
  const bytes = Buffer.concat([
    Buffer.from(`${mark}# Ada`),
    Buffer.of(0x92),
    Buffer.from('s rule\nactor: josé@example.com'),
  ]);
  expect(readYaml(join(aFolder({ 'a.yml': bytes }), 'a.yml'))[0].value).toEqual({ actor: 'josé@example.com' });
});
