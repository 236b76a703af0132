// The small pieces that sections share.
import { type Child, html, svg } from './dom.js';

export type Tone = 'good' | 'warn' | 'bad' | 'neutral';

/** A shape for each tone, so that nothing rests on colour alone. */
const icons: Record<Tone, { outline: string; sign: string }> = {
  good: { outline: 'M10 1a9 9 0 1 0 0 18a9 9 0 1 0 0-18z', sign: 'M6 10.3l2.8 2.8L14 7.4' },
  warn: { outline: 'M10 1.8L19 18H1z', sign: 'M10 8v4M10 15.2v.1' },
  bad: { outline: 'M6.3 1h7.4L19 6.3v7.4L13.7 19H6.3L1 13.7V6.3z', sign: 'M7 7l6 6M13 7l-6 6' },
  neutral: { outline: 'M10 1a9 9 0 1 0 0 18a9 9 0 1 0 0-18z', sign: 'M6.5 10h7' },
};

export function icon(tone: Tone): Element {
  return svg(
    'svg',
    { class: 'icon', viewBox: '0 0 20 20', 'aria-hidden': 'true' },
    svg('path', { class: 'outline', d: icons[tone].outline }),
    svg('path', { class: 'sign', d: icons[tone].sign }),
  );
}

export function badge(tone: Tone, label: string): Element {
  return html('span', { class: `badge ${tone}` }, icon(tone), label);
}

/** Text that someone else chose. It cannot turn the words around it right to left. */
export function foreign(text: string): Element {
  return html('bdi', {}, text);
}

export function code(text: string): Element {
  return html('code', {}, text);
}

export function note(...children: Child[]): Element {
  return html('p', { class: 'note' }, ...children);
}

export function emptyState(title: string, ...advice: Child[]): Element {
  return html('div', { class: 'empty' }, html('p', {}, title), note(...advice));
}

/** One entry of a `dl`. */
export function fact(term: string, ...description: Child[]): Element {
  return html('div', {}, html('dt', {}, term), html('dd', {}, ...description));
}

/** An entry of a `dl` that takes a line of its own. */
export function wideFact(term: string, ...description: Child[]): Element {
  const entry = fact(term, ...description);
  entry.className = 'wide';
  return entry;
}
