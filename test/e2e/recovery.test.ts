// The commands of docs/recovery.md, on real nodes.
import { readFileSync, renameSync, rmSync } from 'node:fs';
import { limits } from '@quorate/protocol';
import { expect, onTestFinished, test } from 'vitest';
import { failureOf } from '../support/cli.js';
import { TestLog, writeBlob } from '../support/logs.js';
import { Rehearsal, shellBlocksOf } from '../support/manual.js';
import { ServerProcess } from '../support/node-process.js';

const members = ['north', 'south', 'east', 'west'];
const forEach = (names, lineOf) => names.map(lineOf).join('\n');
const startAll = forEach(members, (name) => `quorate node --dir ${name}`);
const allHealthy = forEach(members, (name) => `quorate status --dir ${name}`);
const stepsOf = (heading) => shellBlocksOf('recovery.md', heading);
const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

const usualUrlOf = (name) => `wss://${name}.example.org:7400`;

async function found(urlOf = usualUrlOf, flags = ''): Promise<Rehearsal> {
  const rehearsal = await Rehearsal.begin();
  const cards = members.map((name) => `${name}/card.json`).join(' ');
  await rehearsal.run(
    forEach(
      members,
      (name) => `quorate identity --dir ${name} --name ${name} --url ${urlOf(name)}`,
    ),
    'quorate keygen --dir admin > admin.key',
    `quorate genesis ${cards} --admin-key "$(cat admin.key)" --out first.json ${flags}`,
    forEach([...members, 'admin'], (dir) => `quorate join --dir ${dir} --quorum first.json`),
    startAll,
  );
  return rehearsal;
}

test('a wrong card and the genesis made from it are corrected, with the same identities', async () => {
  const rehearsal = await found((name) => `wss://${name.replace('east', 'eats')}.example.org:7400`);
  const { identityKey } = readJson('east/card.json');
  expect(await rehearsal.run(...stepsOf('A card is wrong'))).toContain('for a new genesis');

  const [genesis, ...joinAndStart] = stepsOf('The genesis is wrong');
  await rehearsal.run(genesis);
  const early = await rehearsal.attempt(
    'quorate join --dir east --quorum corrected.json --replace',
  );
  expect(failureOf(early)).toEqual({ status: 1, code: 'store-locked' });
  await rehearsal.stopNodes();
  await rehearsal.run(...joinAndStart, allHealthy);

  const status = JSON.parse(await rehearsal.run('quorate status --dir east --json'));
  expect(status).toMatchObject({ identityKey, quorum: readJson('corrected.json').id });
  expect((await fetch(`${readJson('east/card.json').httpUrl}/healthz`)).status).toBe(200);
});

test('a member that left by mistake comes back with its shard, or knows what it lost', async () => {
  const rehearsal = await found();
  await rehearsal.run('quorate setup-key --admin admin', allHealthy);
  await rehearsal.run(stepsOf('The genesis is wrong')[0]);
  const [first, second] = ['first.json', 'corrected.json'].map((file) => readJson(file).id);
  const leave = `quorate join --dir east --quorum corrected.json --replace --leave ${first}`;
  const comeBack = 'quorate join --dir east --quorum first.json --replace';

  await rehearsal.node('east').stop();
  await rehearsal.run(leave, 'quorate node --dir east');
  const away = await rehearsal.attempt('quorate status --dir east --json');
  expect(JSON.parse(away.stdout)).toMatchObject({ quorum: second, height: 0 });
  await rehearsal.node('east').stop();
  await rehearsal.run(comeBack, 'quorate node --dir east', 'quorate status --dir east');

  await rehearsal.node('east').stop();
  await rehearsal.run(leave);
  rmSync('east/former', { recursive: true });
  expect(await rehearsal.run(comeBack, 'quorate node --dir east')).toContain('abstains');
  expect((await rehearsal.attempt('quorate status --dir east')).stdout).toContain('[votes-lost]');
  await rehearsal.run('quorate status --dir north', 'quorate reshard --admin admin --via north');
  await rehearsal.run('quorate reshard --admin admin --via north', allHealthy);
});

test.each([
  ['shamir', 2],
  ['frost', 2],
  ['frost', 1],
])(
  'under %s and rules %i, three operators replace a lost admin, and two cannot',
  async (scheme, rules) => {
    const rehearsal = await found(usualUrlOf, `--scheme ${scheme} --rules ${rules}`);
    await rehearsal.run(
      'quorate setup-key --admin admin',
      'quorate namespace add log --admin admin',
      allHealthy,
    );
    const { publicKey } = readJson('admin/quorum.json');
    renameSync('admin', 'lost');
    const refusalOf = async (line) => failureOf(await rehearsal.attempt(line)).code;
    const [keygen, write, approvals, send, upgrade] = stepsOf("The admins' keys are lost");
    await rehearsal.run(keygen);
    if (rules === 1) {
      expect(await refusalOf(write.trim())).toBe('version-unsupported');
      await rehearsal.run(upgrade);
    }

    const [show, second, third] = approvals.trim().split('\n');
    await rehearsal.run(write, second, second);
    expect(await rehearsal.run(show)).toMatch(/Add admin .*Remove admin .*Approved by 2 of the 3/s);
    for (const member of members) {
      const line = `quorate change send recover.json --dir east --via ${member}`;
      expect(await refusalOf(line)).toBe('approvals-missing');
    }
    expect(await refusalOf('quorate change approve recover.json --admin lost')).toBe(
      'unauthorized',
    );
    expect(await refusalOf('quorate status --admin new-admin')).toBe('unauthorized');
    expect(await refusalOf('quorate namespace add other --admin north')).toBe('unauthorized');

    expect(await rehearsal.run(third, send)).toContain(
      `${readFileSync('new-admin.key', 'utf8').trim()}  (you)`,
    );
    expect(await refusalOf('quorate reshard --admin lost')).toBe('unauthorized');
    await rehearsal.run(
      'quorate namespace set log --publisher-key "$(cat new-admin.key)" --admin new-admin',
      `quorate submit log ${writeBlob('bucket', new TestLog('heir').next())} --admin new-admin`,
    );
    expect(readJson('new-admin/quorum.json')).toMatchObject({ publicKey, generation: 2 });
  },
);

test('all members move at once, sign, record the moves, and go on without overrides', async () => {
  const rehearsal = await found();
  const log = new TestLog('moving');
  const submitLarge = async () => {
    const epoch = log.next(5000);
    expect(epoch.blob.length).toBeGreaterThan(limits.inlineProofBytesMax);
    await rehearsal.run(`quorate submit log ${writeBlob('bucket', epoch)} --admin admin`);
  };
  const directoryPort = rehearsal.ports.take();
  await rehearsal.run(
    'quorate setup-key --admin admin',
    'quorate namespace add log --admin admin',
    `quorate directory init keys --dir keys --quorum admin/quorum.json --port ${directoryPort}`,
  );
  const { directoryKey } = readJson('keys/pins.json');
  await rehearsal.run(`quorate namespace add keys --publisher-key ${directoryKey} --admin admin`);
  await rehearsal.run(allHealthy);
  await rehearsal.stopNodes();

  const [cards, overrides, restart, record, tidy] = stepsOf('Every address has changed');
  await rehearsal.run(cards, startAll);
  const lost = await rehearsal.attempt('quorate status --admin admin');
  expect(failureOf(lost)).toEqual({ status: 3, code: 'unreachable' });
  expect((await rehearsal.attempt('quorate status --dir north')).status).toBe(3);

  await rehearsal.run('quorate address set north wss://south.example.net:7400 --dir admin');
  const impostor = await rehearsal.attempt('quorate status --admin admin --via north');
  expect(failureOf(impostor)).toEqual({ status: 3, code: 'unreachable' });
  expect(impostor.stderr).toContain(
    rehearsal.onLoopback(
      'north at wss://south.example.net:7400 (from addresses.json, in place of wss://north.example.org:7400): another key answers there',
    ),
  );

  expect(await rehearsal.run(overrides, restart)).toContain('This folder dials west at');
  const logged = { peer: 'south', url: readJson('south/card.json').url };
  expect(rehearsal.node('north').log).toContainEqual(expect.objectContaining(logged));
  await submitLarge();

  await rehearsal.run('quorate address set north wss://north.example.net:7400 --dir keys');
  const directory = new ServerProcess(['directory', 'serve', '--dir', 'keys']);
  onTestFinished(async () => void (await directory.stop()));
  await expect.poll(() => directory.log.map(({ msg }) => msg)).toContain('epoch signed');
  await directory.stop();

  await rehearsal.run(record, allHealthy);
  for (const dir of ['admin', 'north']) {
    const listed = () => rehearsal.run(`quorate address list --dir ${dir}`);
    await expect.poll(listed).not.toContain('in use');
    expect(await listed()).toContain('lapsed');
  }
  await rehearsal.run(tidy);
  await rehearsal.stopNodes();
  await rehearsal.run(restart);
  await submitLarge();
  expect(await rehearsal.run('quorate status --admin admin')).toMatch(/^log +enabled +2 /m);
});
