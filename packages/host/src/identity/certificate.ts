// The certificate library needs this polyfill to be loaded first.
import 'reflect-metadata';
import { createPublicKey, type KeyObject, webcrypto } from 'node:crypto';
import { X509CertificateGenerator } from '@peculiar/x509';

/** TLS needs a certificate, but peers pin the key in it and ignore its name and dates. */
export async function selfSignedCertificate(privateKey: KeyObject): Promise<string> {
  const algorithm = { name: 'Ed25519' };
  const { subtle } = webcrypto;
  const pkcs8 = privateKey.export({ format: 'der', type: 'pkcs8' });
  const spki = createPublicKey(privateKey).export({ format: 'der', type: 'spki' });
  const keys = {
    privateKey: await subtle.importKey('pkcs8', pkcs8, algorithm, false, ['sign']),
    publicKey: await subtle.importKey('spki', spki, algorithm, true, ['verify']),
  };
  const certificate = await X509CertificateGenerator.createSelfSigned({
    name: 'CN=quorate',
    notBefore: new Date('2000-01-01T00:00:00Z'),
    // RFC 5280's value for "no expiry".
    notAfter: new Date('9999-12-31T23:59:59Z'),
    signingAlgorithm: algorithm,
    keys,
  });
  return certificate.toString('pem');
}
