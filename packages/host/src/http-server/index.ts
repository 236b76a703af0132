export { HttpRefusal } from './failures.js';
export { addUploadRoute, takeTime, type Upload, whenGone } from './long-requests.js';
export { openServer } from './open-server.js';
export { type Operation, openApiOf, type Parameter } from './openapi.js';
export { type NextTurn, takeTurns } from './turns.js';
