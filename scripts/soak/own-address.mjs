// Loaded into each node that is behind a proxy. It makes the node dial from a loopback address of
// its own, so that the proxies can tell whose connection they carry.
import { syncBuiltinESMExports } from 'node:module';
import net from 'node:net';
import tls from 'node:tls';

// This checkout dials with net, and release 0.1 with tls.
for (const module of [net, tls]) {
  const { connect } = module;
  module.connect = (options) => connect({ ...options, localAddress: process.env.SOAK_ADDRESS });
}
syncBuiltinESMExports();
