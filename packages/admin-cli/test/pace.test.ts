import { expect, it } from 'vitest';
import { Pace } from '../src/terminal/pace.js';

it('gives the rate of the last ten seconds, and so forgets a quick start', () => {
  const pace = new Pace('20000 epochs', 0);
  expect(pace.describe(2000, 5000)).toBe('2000 of 20000 epochs, 400 a second');
  expect(pace.describe(4000, 10_000)).toBe('4000 of 20000 epochs, 400 a second');
  expect(pace.describe(4025, 20_000)).toBe('4025 of 20000 epochs, 2.5 a second');
});
