// Lists of logs in the format logs/v0, as the witness network publishes them.
import { QuorateError } from '../../errors.js';
import { checkIsUsable, checkKeyFits, parseLogKey } from './log-key.js';

export interface ListedLog {
  vkey: string;
  origin: string;
}

interface Line {
  number: number;
  keyword: string;
  value: string;
}

function flawAt(name: string, { number }: Line, reason: string): QuorateError {
  return new QuorateError('log-list-invalid', `${name}, line ${number}: ${reason}`);
}

function linesOf(text: string): Line[] {
  return text.split('\n').flatMap((raw, index) => {
    const [, keyword, value = ''] = /^([^#\s]\S*)\s*(.*)$/s.exec(raw.trim()) ?? [];
    return keyword ? [{ number: index + 1, keyword, value }] : [];
  });
}

function checkedLog(name: string, keyLine: Line, originLine: Line | undefined): ListedLog {
  try {
    const key = parseLogKey(keyLine.value);
    const origin = originLine?.value ?? key.name;
    checkIsUsable(key);
    checkKeyFits(key, origin);
    return { vkey: key.vkey, origin };
  } catch (error) {
    throw error instanceof QuorateError ? flawAt(name, keyLine, error.message) : error;
  }
}

/**
 * `name` is what to call the list in a message.
 *
 * @throws QuorateError `log-list-invalid`, naming the line.
 */
export function parseLogList(text: string, name: string): ListedLog[] {
  const [header, ...lines] = linesOf(text);
  if (header?.keyword !== 'logs/v0' || header.value) {
    const message = `${name} is not a list of logs that this Quorate reads: it must start with the line "logs/v0".`;
    throw new QuorateError('log-list-invalid', message);
  }
  let at = 0;
  const take = (keyword: string): Line => {
    const line = lines[at++];
    if (!line) throw flawAt(name, lines.at(-1) ?? header, `A "${keyword}" line must follow.`);
    if (line.keyword === keyword && line.value) return line;
    throw flawAt(name, line, `This line must be "${keyword}" and its value.`);
  };

  const logs = new Map<string, ListedLog>();
  while (at < lines.length) {
    const keyLine = take('vkey');
    const originLine = lines[at]?.keyword === 'origin' ? take('origin') : undefined;
    const log = checkedLog(name, keyLine, originLine);
    const rate = take('qpd');
    if (!/^[1-9]\d*$/.test(rate.value) || Number(rate.value) >= 2 ** 31) {
      throw flawAt(name, rate, 'The requests a day must be a whole number from 1 to 2^31 - 1.');
    }
    take('contact');
    if (logs.has(log.origin)) throw flawAt(name, keyLine, 'An earlier log has the same origin.');
    logs.set(log.origin, log);
  }
  return [...logs.values()];
}
