import { Transform } from 'node:stream';

/** An honest server sends few pieces as small as this. */
const tinyBytes = 256;
/** About a hundredth of a second's work. */
const tinyPiecesPerRest = 1000;
const restMs = 100;

/** Slows a body that comes in tiny pieces, since each costs as much to read as a large one. */
export function pacer(): Transform {
  let tinyPieces = 0;
  return new Transform({
    transform(piece: Buffer, _encoding, done): void {
      const mustRest = piece.length < tinyBytes && ++tinyPieces % tinyPiecesPerRest === 0;
      if (mustRest) setTimeout(done, restMs, null, piece);
      else done(null, piece);
    },
  });
}
