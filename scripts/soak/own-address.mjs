// Loaded into each node of a soak. It makes the node dial from a loopback address of its own, so
// that the proxies can tell whose connection they carry.
import { syncBuiltinESMExports } from 'node:module';
import tls from 'node:tls';

const { connect } = tls;
tls.connect = (options) => connect({ ...options, localAddress: process.env.SOAK_ADDRESS });
syncBuiltinESMExports();
