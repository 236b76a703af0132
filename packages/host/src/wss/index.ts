export { Allowance, Allowances } from './allowance.js';
export { Channel, type ChannelEvents, unusableMessage } from './channel.js';
export { dial } from './dial.js';
export { paths } from './paths.js';
export { peerKeyOf, socketOptions, tlsOptions } from './sockets.js';
export { receiveChunks, sendChunks } from './streams.js';
export { chooseVersion, setVersion, versionHeader } from './versions.js';
