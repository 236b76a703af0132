// Draws durations against the time of day.
import { svg } from '../dom.js';
import { clockTime, grouped } from '../format.js';

export interface Point {
  at: number;
  ms: number;
}

export interface Series {
  label: string;
  /** Also the class that gives the series its colour and its kind of line. */
  marker: 'circle' | 'square';
  lines: Point[][];
}

interface Scale {
  ticks: { value: number; label: string }[];
  position(value: number): number;
}

const height = 220;
const margin = { top: 26, right: 8, bottom: 40, left: 46 };
const baseline = height - margin.bottom;
const pixelsPerTimeLabel = 130;

/** The least of 1, 2 or 5 times a power of ten that is no smaller. */
function roundStep(least: number): number {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
}

function durationScale(points: Point[]): Scale & { unit: string } {
  const longest = Math.max(1, ...points.map(({ ms }) => ms));
  const step = roundStep(longest / 4);
  const steps = Math.ceil(longest / step);
  const [unit, msPerUnit] = longest < 2000 ? ['milliseconds', 1] : ['seconds', 1000];
  const values = Array.from({ length: steps + 1 }, (_, index) => index * step);
  return {
    unit,
    ticks: values.map((value) => ({ value, label: grouped(value / msPerUnit) })),
    position: (ms) => baseline - (ms / (steps * step)) * (baseline - margin.top),
  };
}

function dayAndTime(time: number): string {
  const format = { day: 'numeric', month: 'short', hour: '2-digit', minute: '2-digit' } as const;
  return new Date(time).toLocaleString('en-GB', format);
}

function timeScale(points: Point[], width: number): Scale {
  const times = points.map(({ at }) => at);
  const end = Math.max(...times);
  // Wide enough that a single point has an axis, and that no two labels are alike.
  const span = Math.max(end - Math.min(...times), 10_000);
  const plotWidth = width - margin.left - margin.right;
  const steps = Math.max(1, Math.floor(plotWidth / pixelsPerTimeLabel));
  const values = Array.from({ length: steps + 1 }, (_, index) => end - span * (1 - index / steps));
  const labelOf = span < 86_400_000 ? clockTime : dayAndTime;
  return {
    ticks: values.map((value) => ({ value, label: labelOf(value) })),
    position: (at) => margin.left + (1 - (end - at) / span) * plotWidth,
  };
}

function durationAxis({ ticks, position, unit }: Scale & { unit: string }, width: number): Element {
  const marks = ticks.flatMap(({ value, label }) => {
    const y = position(value);
    return [
      svg('line', { x1: margin.left, x2: width - margin.right, y1: y, y2: y }),
      svg('text', { x: margin.left - 8, y: y + 4, 'text-anchor': 'end' }, label),
    ];
  });
  return svg('g', { class: 'axis' }, svg('text', { x: 0, y: 11 }, unit), ...marks);
}

function timeAxis({ ticks, position }: Scale, width: number): Element {
  const marks = ticks.flatMap(({ value, label }, index) => {
    const x = position(value);
    const inner = index === ticks.length - 1 ? 'end' : 'middle';
    return [
      svg('line', { x1: x, x2: x, y1: baseline, y2: baseline + 5 }),
      svg('text', { x, y: baseline + 19, 'text-anchor': index === 0 ? 'start' : inner }, label),
    ];
  });
  const middle = (margin.left + width - margin.right) / 2;
  const title = svg(
    'text',
    { x: middle, y: height - 4, 'text-anchor': 'middle' },
    'your local time',
  );
  return svg('g', { class: 'axis' }, title, ...marks);
}

function markerAt(marker: Series['marker'], x: number, y: number, radius: number): Element {
  if (marker === 'circle') return svg('circle', { cx: x, cy: y, r: radius });
  return svg('rect', { x: x - radius, y: y - radius, width: 2 * radius, height: 2 * radius });
}

function plot({ marker, lines }: Series, time: Scale, duration: Scale, radius: number): Element {
  const shapes = lines.flatMap((line) => {
    const places = line.map(({ at, ms }) => [time.position(at), duration.position(ms)] as const);
    const markers = places.map(([x, y]) => markerAt(marker, x, y, radius));
    return [svg('polyline', { points: places.join(' ') }), ...markers];
  });
  return svg('g', { class: `series ${marker}` }, ...shapes);
}

export function legendSwatch({ marker }: Series): Element {
  return svg(
    'svg',
    { class: `series ${marker}`, width: 28, height: 10, 'aria-hidden': 'true' },
    svg('polyline', { points: '0,5 28,5' }),
    markerAt(marker, 14, 5, 3.5),
  );
}

/** Needs at least one point. */
export function chart(series: Series[], width: number, description: string): Element {
  const points = series.flatMap(({ lines }) => lines.flat());
  const time = timeScale(points, width);
  const duration = durationScale(points);
  const isCrowded = points.length / series.length > width / 12;
  return svg(
    'svg',
    { class: 'chart', viewBox: `0 0 ${width} ${height}`, role: 'img', 'aria-label': description },
    durationAxis(duration, width),
    timeAxis(time, width),
    ...series.map((one) => plot(one, time, duration, isCrowded ? 1.75 : 3)),
  );
}
