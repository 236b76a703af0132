import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { type RowOptions, readRows } from '../src/import/read-rows.js';

const keyA = `fbff${'a1'.repeat(30)}`;
const keyB = 'b2'.repeat(32);
const newYear = Date.UTC(2027, 0, 1);

async function read(content: string | Buffer, options?: RowOptions, chunkBytes = 65_536) {
  const bytes = Buffer.from(content);
  const chunks = [];
  for (let at = 0; at < bytes.length; at += chunkBytes) {
    chunks.push(bytes.subarray(at, at + chunkBytes));
  }
  const rows = [];
  for await (const row of readRows(Readable.from(chunks), 'users.txt', options)) rows.push(row);
  return rows;
}

const good = (line: number, name: string, key = keyA) => ({ line, name, key, policy: 'normal' });
const bad = (line: number, words: string) => ({ line, reason: expect.stringContaining(words) });
const jsonLines = (...rows: object[]) => rows.map((row) => JSON.stringify(row)).join('\n');

describe('text', () => {
  const text = `name,key,note\r\nzoë,${keyA},"one\r\ntwo"\r\n\r\nbob,${keyB},\ufffd\r\n`;

  test.each([
    ['UTF-8', Buffer.from(text)],
    ['UTF-8 with a mark', Buffer.from(`\ufeff${text}`)],
    ['UTF-16LE', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['UTF-16BE without a mark', Buffer.from(text, 'utf16le').swap16()],
    ['LF', Buffer.from(text.replaceAll('\r', ''))],
    ['CR', Buffer.from(text.replaceAll('\n', ''))],
  ])('%s gives the same rows and lines in chunks of any size', async (_, bytes) => {
    for (const size of [1, 3, 1000]) {
      expect(await read(bytes, {}, size)).toEqual([good(2, 'zoë'), good(5, 'bob', keyB)]);
    }
  });

  test('rows come before the input ends, and stopping closes it', async () => {
    let isClosed = false;
    async function* endless() {
      try {
        while (true) yield Buffer.from(`ann,${keyA}\n`);
      } finally {
        isClosed = true;
      }
    }
    const rows = readRows(endless(), 'users.txt');
    expect((await rows.next()).value).toEqual(good(1, 'ann'));
    await rows.return(undefined);
    expect(isClosed).toBe(true);
  });
});

describe('CSV', () => {
  test.each([',', ';', '\t', '|'])('is split at %j', async (delimiter) => {
    const table = [
      ['id', ' User Name ', 'publicKey'],
      ['1', ' ann ', keyA],
      ['', '""', ''],
      ['2', ` "b${delimiter === '\t' ? '' : delimiter}""c" `, `"${keyB}"`],
    ];
    const rows = await read(table.map((cells) => cells.join(delimiter)).join('\n'));
    const quotedName = delimiter === '\t' ? 'b"c' : `b${delimiter}"c`;
    expect(rows).toEqual([good(2, 'ann'), good(4, quotedName, keyB)]);
  });

  test.each<[string, string, object[], RowOptions?]>([
    [
      'titles and comments',
      `sep=;\n"Users, all;;\n# today\nemail;key\n# staff; "new\nann;${keyA};`,
      [good(6, 'ann')],
    ],
    ['a header behind #', `# name,key\nann,${keyA}`, [good(2, 'ann')]],
    [
      'joined files',
      `name,key\nann,${keyA}\n\ufeffkey,name\n${keyB},bob`,
      [good(2, 'ann'), good(4, 'bob', keyB)],
    ],
    ['no header', `${keyA};ann\n${keyB};user`, [good(1, 'ann'), good(2, 'user', keyB)]],
    ['no header and a bad first row', `ann,oops\nbob,${keyA}`, [bad(1, 'no key'), good(2, 'bob')]],
    [
      'rows above the header',
      `ann,oops\nbob,${keyB}\nname,key\ncy,${keyA}`,
      [bad(1, 'above the header'), bad(2, 'above the header'), good(4, 'cy')],
    ],
    [
      'rows that start with #',
      `name,key\n# ann,${keyA}\n#bob,\n"#cy",${keyA}`,
      [bad(2, 'commented out'), bad(3, 'commented out'), good(4, '#cy')],
    ],
    [
      'a delimiter in a bare name',
      `key,name,note\n${keyA},Lee, Ann,\n${keyA},bob`,
      [bad(2, '4 cells, not 3'), good(3, 'bob')],
    ],
    [
      'stray quotes',
      `name,key,note\n"a"nn,${keyA},\nbob,${keyA},"\ncy,${keyB},"\ndi,${keyA},5" disk`,
      [bad(2, 'closing quote'), bad(3, 'joins 2 lines'), good(5, 'di')],
    ],
    [
      'missing values',
      `name,key\nNULL,${keyA}\nann,\\N\n"NULL",${keyA}`,
      [bad(2, 'no name'), bad(3, 'no key'), good(4, 'NULL')],
    ],
    [
      'devices',
      `name,key,devices\nann,${keyA},[]\nbob,${keyA},phone`,
      [good(2, 'ann'), bad(3, 'devices "phone"')],
    ],
    [
      'columns chosen by heading',
      `name,E-Mail,Schlüssel\nAnn,a@b.org,${keyA}`,
      [good(2, 'a@b.org')],
      { nameColumn: 'email', keyColumn: 'Schlüssel' },
    ],
    [
      'columns chosen by number under a header',
      `name,email,key\nAnn,a@b.org,${keyA}`,
      [good(2, 'a@b.org')],
      { nameColumn: '2', keyColumn: '3' },
    ],
    [
      'columns chosen by number without a header',
      `1,ann,oops\n2,bob,${keyA}`,
      [bad(1, 'no key'), good(2, 'bob')],
      { nameColumn: '2', keyColumn: '3' },
    ],
    [
      'a name that is a usual heading',
      `name,clé\nmail,oops\nname,clé\nbob,${keyA}`,
      [bad(2, '"oops"'), good(4, 'bob')],
      { keyColumn: '2' },
    ],
    [
      'a strict policy under an unknown heading',
      `name,key,mode\nann,${keyA},strict\nstrict,${keyA},normal`,
      [bad(2, '"strict" outside'), good(3, 'strict')],
    ],
    [
      'no header and a third cell in some rows',
      `${keyA}|ann|2027-01-01\n${keyA}|bob|`,
      [bad(1, 'more than a name and a key'), good(2, 'bob')],
    ],
    [
      'names that look like keys',
      `${keyB},${keyA}\n${keyB},oops`,
      [good(1, keyB), bad(2, '"oops"')],
      { keyColumn: '2' },
    ],
    [
      'backslashes between tabs',
      `CORP\\\\bob\t${keyA}\nann\\r\t${keyA}\nCORP\\cy\t${keyA}`,
      [bad(1, 'escape'), bad(2, 'escape'), good(3, 'CORP\\cy')],
    ],
    ['a backslash between commas', `CORP\\tom,${keyA}`, [good(1, 'CORP\\tom')]],
    ["psql's count of rows", `name|key\nann|${keyA}\n(1 row)\n`, [good(2, 'ann')]],
    [
      'a row without a key that has the words of a header',
      `name,key,role,type\nann,oops,user,key\ncy,,name,key\nbob,${keyA},user,key`,
      [bad(2, '"oops"'), bad(3, 'no key'), good(4, 'bob')],
    ],
    [
      'a # in a cell before the name',
      `id\tnote\tname\tkey\n# 1\t\tann\t\n\t# 2\tbob\t${keyA}\n# staff\t\t\t`,
      [bad(2, 'commented out'), good(3, 'bob')],
    ],
    [
      'joined files with headers behind #',
      `# name,key,note\nann,${keyA},\n# name,key,expires\nbob,${keyA},2027-01-01`,
      [good(2, 'ann'), { ...good(4, 'bob'), expiresAt: newYear }],
    ],
    [
      'several cells that span lines',
      `name,a,b,key\nann,"1""\n""\n2","\n",${keyA}\nbob,,,${keyB}`,
      [good(2, 'ann'), good(6, 'bob', keyB)],
    ],
    [
      'policies',
      `name,key,policy\nann,${keyA},\nbob,${keyA},Normal\ncy,${keyA},lax`,
      [{ ...good(2, 'ann'), policy: 'strict' }, good(3, 'bob'), bad(4, '"lax"')],
      { policy: 'strict' },
    ],
  ])('with %s', async (_, text, rows, options) => {
    expect(await read(text, options)).toEqual(rows);
  });
});

test.each(['expired_at', 'public_key_expires_at', 'Expiration DateTime', 'valid_through'])(
  'the heading %s is an expiry',
  async (heading) => {
    const rows = await read(`name,key,${heading}\nann,${keyA},2027-01-01`);
    expect(rows).toEqual([{ ...good(2, 'ann'), expiresAt: newYear }]);
  },
);

test.each([
  ['spaces', `ann,${keyA},"${' '.repeat(500_000)}x"`, 'policy'],
  ['accents', `a${'\u0301\u0323'.repeat(200_000)},${keyA}`, '256 bytes'],
  ['cells and lines', `${','.repeat(300_000)}"${'\n'.repeat(990)}"`, 'cells, not 3'],
])('a row with very many %s is refused at once', async (_, row, words) => {
  expect(await read(`name,key,policy\n${row}`)).toEqual([bad(2, words)]);
});

describe('JSON Lines', () => {
  test('may come from mongoexport', async () => {
    const base64 = Buffer.from(keyA, 'hex').toString('base64');
    const key = { $binary: { base64, subType: '00' } };
    const text = jsonLines(
      { userId: { $oid: 'c3'.repeat(12) }, key, expiresAt: { $date: '2027-01-01T00:00:00Z' } },
      { userId: { $numberLong: '9007199254740993' }, key: { $binary: base64, $type: '00' } },
      { userId: { $numberInt: '5' }, key, expiresAt: { $date: { $numberLong: `${newYear}` } } },
      { userId: 'cy', key, expiresAt: { $date: {} } },
    );
    expect(await read(text)).toEqual([
      { ...good(1, 'c3'.repeat(12)), expiresAt: newYear },
      good(2, '9007199254740993'),
      { ...good(3, '5'), expiresAt: newYear },
      bad(4, 'expiry'),
    ]);
  });

  test('may vary the optional fields and their order', async () => {
    const text = jsonLines(
      { user_id: 42, pubkey: keyA, devices: [], expires_at: null },
      { policy: 'strict', pubkey: keyB, user_id: 'bob', expiresAt: newYear },
    );
    expect(await read(`// export\n\n${text}\n`)).toEqual([
      good(3, '42'),
      { ...good(4, 'bob', keyB), policy: 'strict', expiresAt: newYear },
    ]);
  });

  test.each([
    ['{"name":"ann","key"', 'not one JSON object'],
    [`# {"name":"ann","key":"${keyA}"}`, 'not one JSON object'],
    ['{"name":"ann"}', 'both "name" and "key"'],
    [`{"email":"a@b.org","key":"${keyA}"}`, 'both "name" and "key"'],
    [`{"name":9007199254740993,"key":"${keyA}"}`, 'exact integer'],
    [`{"name":4.47911E+11,"key":"${keyA}"}`, 'exact integer'],
    [`{"name":"ann","key":"${keyA}","devices":[{}]}`, 'devices'],
  ])('go on after %s', async (line, words) => {
    const fine = jsonLines({ name: 'bob', key: keyA });
    expect(await read(`${fine}\n${line}\n${fine}`)).toEqual([
      good(1, 'bob'),
      bad(2, words),
      good(3, 'bob'),
    ]);
  });
});

describe('values', () => {
  const bytes = Buffer.from(keyA, 'hex');
  const rowWith = async ({ name = 'ann', key = keyA, expiry = '' }) =>
    (await read(`name;key;expires\n${name};${key};${expiry}`))[0];

  test.each([
    keyA.toUpperCase(),
    `0x${keyA}`,
    `\\x${keyA}`,
    `\\\\x${keyA}`,
    bytes.toString('base64'),
    bytes.toString('base64url'),
  ])('the key %s is read', async (key) => {
    expect(await rowWith({ key })).toEqual(good(2, 'ann'));
  });

  test.each([
    [`05${keyA}`, 'Signal'],
    [Buffer.from(`05${keyA}`, 'hex').toString('base64'), '33 bytes'],
    [keyA.slice(0, 43), '43 hex digits'],
    [keyA.repeat(2), '64 bytes'],
    [`!${bytes.toString('base64')}`, 'neither hex nor base64'],
  ])('the key %s is refused, and not shown in full', async (key, words) => {
    const row = await rowWith({ key });
    expect(row).toEqual(bad(2, words));
    expect(JSON.stringify(row)).not.toContain(key);
  });

  test.each([
    ['2027-01-01', newYear],
    ['2027/01/01', newYear],
    ['2027-01-01T01:30+01:30', newYear],
    ['2027-01-01 00:00:00+00', newYear],
    ['2026-12-31 19:00:00.123456-05', newYear + 123],
    ['2027-01-01T00:00:00.5Z', newYear + 500],
    [`${newYear / 1000}`, newYear],
    [`${newYear}`, newYear],
    ['null', undefined],
  ])('the expiry %s is read', async (expiry, expiresAt) => {
    expect(await rowWith({ expiry })).toEqual({ ...good(2, 'ann'), expiresAt });
  });

  test.each(['01/02/2027', '2027-01-01 00:00:00', '2027-02-30', '2027-13-01', '20270101', '46388'])(
    'the expiry %s is refused',
    async (expiry) => {
      expect(await rowWith({ expiry })).toEqual(bad(2, `"${expiry}"`));
    },
  );

  test.each(['4.47911E+11', '4,47911E+11', '42.0', '="007"', "'+4479", 'zo\ufffd'])(
    'the damaged name %s is refused',
    async (name) => {
      expect(await rowWith({ name })).toEqual(bad(2, 'spreadsheet'));
    },
  );

  test('names are normalized, or refused if they are not allowed', async () => {
    expect(await rowWith({ name: 'ｚoe\u0308' })).toEqual(good(2, 'zoë'));
    expect(await rowWith({ name: '12e45' })).toEqual(good(2, '12e45'));
    expect(await rowWith({ name: '"a\nb"' })).toEqual(bad(2, 'name'));
  });
});

test.each<[string, string | Buffer, RegExp, RowOptions?]>([
  ['nothing', ' \n', /is empty/],
  ['only a header', 'name,key\n,\n', /has no rows/],
  ['a workbook', 'PK\x03\x04rest', /spreadsheet/],
  ['gzip', gzipSync('name,key'), /gunzip/],
  ['zero bytes', 'name,key\n\0\0', /line 2: this is not text/],
  ['Latin-1', Buffer.from(`name,key\n\nzoë,${keyA}`, 'latin1'), /line 3: this is not UTF-8/],
  ['a huge line', `name,key\n${'x'.repeat(1_100_000)}`, /line 2: .*1 MiB/],
  ['an open quote', `name,key\n"ann,${keyA}\nbob,${keyB}`, /line 2: .*not closed/],
  ['unknown columns', `a,b,c\n1,ann,${keyA}`, /line 1: .*"a", "b", "c".*--name-column/],
  ['a key of another kind', `name,private_key\nann,${keyA}`, /line 1: .*--key-column/],
  ['a chosen column missing', `name,key\nann,${keyA}`, /"login"/, { nameColumn: 'login' }],
  ['two names', 'name,email,key', /"name", "email" could be the name.*--name-column/],
  ['two keys and no header', `${keyA},${keyB}`, /--key-column/],
  ['names like keys and no header', `${keyA},oops\n${keyA},${keyB}`, /--key-column/],
  ['two key fields', jsonLines({ name: 'a', key: keyA, pubkey: keyB }), /could be the key/],
  ['unknown fields', jsonLines({ users: [] }), /"users".*--name-column/],
  ['a JSON array', JSON.stringify([{ name: 'a', key: keyA }], null, 2), /jq -c '\.\[\]'/],
  ['a huge JSON array', `[${'{},'.repeat(400_000)}{}]`, /jq -c '\.\[\]'/],
  ['indented JSON', JSON.stringify({ name: 'a', key: keyA }, null, 2), /jq -c/],
])('a file with %s is refused', async (_, content, message, options) => {
  const error = await read(content, options).catch((error) => error);
  expect(error.code).toBe('file-unreadable');
  expect(error.message).toMatch(/^users\.txt/);
  expect(error.message).toMatch(message);
});

test('a comment that gives other columns than the header is not passed over', async () => {
  const text = `name,key,note\n# name,key\nann,${keyA},x\n# name,key,expires\nben,${keyB},2031-01-31`;
  expect((await read(text)).slice(0, 2)).toEqual([good(3, 'ann'), bad(4, 'may be a new header')]);
});
