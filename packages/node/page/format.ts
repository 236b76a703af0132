// Numbers and times in plain words.

export function grouped(value: number): string {
  return value.toLocaleString('en');
}

export function counted(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** The space before a unit never breaks. */
export function duration(seconds: number): string {
  if (seconds < 60) return `${Math.max(0, Math.floor(seconds))}\u00a0s`;
  if (seconds < 3600) return `${Math.floor(seconds / 60)}\u00a0min`;
  if (seconds < 2 * 86_400) return `${Math.floor(seconds / 3600)}\u00a0h`;
  return counted(Math.floor(seconds / 86_400), 'day');
}

/** Both times come from the quorum, since the reader's clock may be wrong. */
export function age(then: number, now: number): string {
  // Sound clocks differ by up to a minute.
  if (then - now > 60_000) return `dated ${duration((then - now) / 1000)} ahead`;
  return now - then < 1000 ? 'just now' : `${duration((now - then) / 1000)} ago`;
}

export function elapsed(ms: number): string {
  if (ms >= 1000) return `${Number((ms / 1000).toFixed(2))} s`;
  return `${Number(ms.toFixed(ms < 10 ? 1 : 0))} ms`;
}

/** In the reader's time zone. */
export function clockTime(time: number): string {
  return new Date(time).toLocaleTimeString('en-GB');
}

export function utcTime(time: number): string {
  const date = new Date(time);
  if (Number.isNaN(date.getTime())) return `${time} ms after 1970`;
  return date.toISOString().replace(/T(.{8}).*/, ' $1 UTC');
}
