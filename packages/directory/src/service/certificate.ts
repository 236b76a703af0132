import { createPrivateKey, X509Certificate } from 'node:crypto';
import { resolve } from 'node:path';
import { createSecureContext } from 'node:tls';
import { attempt, QuorateError } from '@quorate/core';
import { readTextFile } from '@quorate/host/files';
import { reasonOf } from '@quorate/host/system';

export interface CertificateFiles {
  certFile: string;
  keyFile: string;
}

interface Pem {
  cert: string;
  key: string;
}

/** What a server shows, from files that are replaced when it is renewed. */
export class Certificate {
  pem: Pem = { cert: '', key: '' };
  /** Milliseconds since 1970. */
  expiresAt = 0;
  /** The files hold something that cannot be used, and `pem` is what they held before. */
  isOutOfDate = false;
  readonly #files: CertificateFiles;

  private constructor(files: CertificateFiles) {
    this.#files = files;
  }

  static async read(dir: string, { certFile, keyFile }: CertificateFiles): Promise<Certificate> {
    const certificate = new Certificate({
      certFile: resolve(dir, certFile),
      keyFile: resolve(dir, keyFile),
    });
    await certificate.refresh();
    return certificate;
  }

  /** Returns whether the files have changed. If they cannot be used, it throws and keeps the old. */
  async refresh(): Promise<boolean> {
    const { certFile, keyFile } = this.#files;
    try {
      const pem = { cert: await readTextFile(certFile), key: await readTextFile(keyFile) };
      const isNew = pem.cert !== this.pem.cert || pem.key !== this.pem.key || this.expiresAt === 0;
      if (isNew) this.expiresAt = this.#expiryOf(pem);
      this.pem = pem;
      this.isOutOfDate = false;
      return isNew;
    } catch (error) {
      this.isOutOfDate = true;
      throw error;
    }
  }

  #expiryOf(pem: Pem): number {
    const { certFile, keyFile } = this.#files;
    const unusable = (reason: string): QuorateError =>
      new QuorateError('file-unreadable', `Cannot serve TLS: ${reason}.`);
    const leaf = attempt(() => new X509Certificate(pem.cert));
    if (!leaf) throw unusable(`${certFile} holds no certificate in PEM form`);
    const key = attempt(() => createPrivateKey(pem.key));
    if (!key) throw unusable(`${keyFile} holds no private key in PEM form, without a passphrase`);
    if (!leaf.checkPrivateKey(key)) {
      throw unusable(`${keyFile} is not the key of the first certificate in ${certFile}`);
    }
    try {
      createSecureContext(pem);
    } catch (error) {
      throw unusable(`${certFile} is refused: ${reasonOf(error)}`);
    }
    return Date.parse(leaf.validTo);
  }
}
