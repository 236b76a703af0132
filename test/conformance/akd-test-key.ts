import { fromHex } from '@quorate/core/bytes';

/** The VRF secret of akd's test directories. It is the P-256 example key of RFC 6979, A.2.5. */
export const akdTestVrfSecret = fromHex(
  'c9afa9d845ba75166b5c215767b1d6934e50c3db36e89b127b8a622b120f6721',
);
