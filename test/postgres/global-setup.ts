import { PostgresServer } from '../support/postgres.js';

export default async function setup(): Promise<() => Promise<void>> {
  const server = await PostgresServer.create();
  process.env.QUORATE_TEST_POSTGRES = server.url;
  return () => server.destroy();
}
