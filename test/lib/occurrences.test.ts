import { Occurrences } from '../../src/lib/occurrences';

test('each text is counted on its own, however many there are and however alike', () => {
  const occurrences = new Occurrences();
  const texts = ['', '\0', '\0\0', ...Array.from({ length: 100_000 }, (_, n) => `event-${n}`)];
  for (const before of [0, 1, 2])
    expect(new Set(texts.map((text) => occurrences.add(text)))).toEqual(new Set([before]));
});
