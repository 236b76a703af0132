// Who may do what on the wss port.
import { contentOf, type PublicState, publicDocument } from '@quorate/client/documents';
import { type Hex, QuorateError } from '@quorate/core';
import type { ProofData } from '@quorate/host/files';
import type { Identity } from '@quorate/host/identity';
import { hostLimits } from '@quorate/host/system';
import { Allowances, paths, sendChunks } from '@quorate/host/wss';
import { type Member, memberWithKey } from '@quorate/protocol';
import type { WebSocket } from 'ws';
import { sitExam } from '../enrollment/examinee.js';
import type { Status } from '../monitoring/status.js';
import type { Offers } from '../proofs/offers.js';
import type { Verifier } from '../proofs/verifier.js';
import type { Handler, Router } from '../transport/listener.js';
import type { Mesh } from '../transport/mesh.js';
import type { Caller, ClientCalls } from './client-calls.js';

interface Dependencies {
  identity: Identity;
  member: Pick<Member, 'nameOf' | 'isReader' | 'versionNeededOf'>;
  state: PublicState;
  mesh: Mesh;
  calls: ClientCalls;
  offers: Offers;
  verifier: Verifier;
  status(): Status;
  onError(error: unknown): void;
}

function streaming(obtain: () => Promise<ProofData>): Handler {
  const send = async (socket: WebSocket): Promise<void> => sendChunks(socket, await obtain());
  // The reader sees the transfer end early, and says so to whoever asked.
  return (socket) => void send(socket).catch(() => socket.terminate());
}

function documentAt(
  state: PublicState,
  status: () => Status,
  encodedPath: string,
): Handler | undefined {
  const path = new URLSearchParams(`path=${encodedPath}`).get('path') ?? '';
  const document =
    path === 'status' ? { json: status(), isLasting: false } : publicDocument(state, path);
  return document && streaming(async () => contentOf(document));
}

export function routerOf(deps: Dependencies): Router {
  const { identity, member, state, mesh, calls, offers, verifier, status, onError } = deps;
  const ownKey = identity.signer.publicKey;
  const allowances = new Allowances(hostLimits.allowanceBytesPerSecond.client);
  const isMember = (key: Hex): boolean => memberWithKey(state.ledger().roster, key) !== undefined;
  const roleOf = (key: Hex): Caller['role'] | undefined => {
    const { roster, namespaces } = state.ledger();
    if (roster.admins.keys.includes(key)) return 'admin';
    if (namespaces.some(({ publisherKey }) => publisherKey === key)) return 'publisher';
    return isMember(key) ? 'operator' : undefined;
  };

  return {
    knows: (key) => key === ownKey || member.nameOf(key) !== undefined || roleOf(key) !== undefined,
    onError,
    route(key, path, version) {
      const name = key === ownKey ? undefined : member.nameOf(key);
      const [route, argument = ''] = path.split(/(?<=.\/)/);
      switch (route) {
        case paths.client: {
          const role = roleOf(key);
          const caller = role && { key, role, isMember: (): boolean => isMember(key) };
          return caller && ((socket) => calls.adopt(caller, socket, allowances.of(key), onError));
        }
        case paths.upload:
          return calls.uploadHandler(key, Number(argument));
        case paths.read:
          return key === ownKey || roleOf(key) || member.isReader(key)
            ? documentAt(state, status, argument)
            : undefined;
        case paths.peer:
          if (name === undefined) return undefined;
          if (version >= member.versionNeededOf(key))
            return (socket) => mesh.adopt(key, name, socket);
          throw new QuorateError('version-unsupported', `${name} must be upgraded.`);
        case paths.proof:
          return isMember(key) && offers.has(argument)
            ? streaming(() => offers.obtain(argument))
            : undefined;
        case paths.exam: {
          const examinee = {
            identity,
            verifier,
            height: (): number => state.ledger().height,
            isFetching: (): boolean => state.archive.isFetching === true,
          };
          return name === undefined || isMember(ownKey)
            ? undefined
            : (socket) => sitExam(socket, examinee, allowances.of(key));
        }
        default:
          return undefined;
      }
    },
  };
}
