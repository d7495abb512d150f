import { KeyObject, randomBytes, webcrypto, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createSecureContext } from 'node:tls';
import * as x509 from '@peculiar/x509';
import * as z from 'zod/mini';
import { causeOf } from '../../../base/file-errors.ts';
import { localAddresses } from '../../../net/addresses.ts';
import { replacePrivately } from '../../../pairing/private-file.ts';

const VERSION = 1;
const DAY = 86_400_000;
/** Apple refuses more than 825 days. It starts a day early, for a phone whose clock is behind. */
const VALID = { before: DAY, after: 800 * DAY } as const;
const RENEW_WITHIN = 30 * DAY;
const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };

const stored = z.object({ v: z.literal(VERSION), key: z.string(), cert: z.string() });

/** Both in PEM. */
export interface Certificate {
  key: string;
  cert: string;
}

/**
 * The receiver's self-signed certificate, which is kept in `folder` so that a browser warns of it only once. A new address
 * is no reason for another: a browser keeps its exception by address, and would lose those that it has.
 */
export async function lastingCertificate(
  folder: string,
  onProblem: (message: string) => void,
  now: number = Date.now(),
): Promise<Certificate> {
  const path = join(folder, 'certificate.json');
  const forThisRun = (problem: string): void =>
    onProblem(`${problem} Guests' browsers will warn of a new certificate after each restart.`);
  try {
    const kept = readCertificate(path);
    if (kept && isCurrent(kept, now)) return kept;
  } catch (error) {
    forThisRun(`Cannot use ${path}: ${causeOf(error)}. Delete it, and a new one is made.`);
    return makeCertificate(now);
  }
  const made = await makeCertificate(now);
  try {
    replacePrivately(path, () => `${JSON.stringify({ v: VERSION, ...made }, null, 2)}\n`);
  } catch (error) {
    forThisRun(`Cannot write ${path}: ${causeOf(error)}.`);
  }
  return made;
}

/** What a browser shows as the certificate's SHA-256 fingerprint. */
export function fingerprintOf({ cert }: Certificate): string {
  return new X509Certificate(cert).fingerprint256;
}

function readCertificate(path: string): Certificate | undefined {
  let text: string;
  try {
    text = readFileSync(path, 'utf8');
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes((error as NodeJS.ErrnoException).code ?? '')) return undefined;
    throw error;
  }
  try {
    const { key, cert } = z.parse(stored, JSON.parse(text));
    createSecureContext({ key, cert });
    return { key, cert };
  } catch {
    throw new Error('it is damaged, or from a later version');
  }
}

function isCurrent({ cert }: Certificate, now: number): boolean {
  const { validFrom, validTo } = new X509Certificate(cert);
  return Date.parse(validFrom) <= now && now + RENEW_WITHIN < Date.parse(validTo);
}

async function makeCertificate(now: number): Promise<Certificate> {
  const keys = await webcrypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);
  const addresses = ['127.0.0.1', ...localAddresses().map(({ address }) => address)];
  const certificate = await x509.X509CertificateGenerator.createSelfSigned(
    {
      // Firefox refuses a certificate that has the issuer and the serial number of another.
      serialNumber: `01${randomBytes(15).toString('hex')}`,
      name: 'CN=tackcast',
      notBefore: new Date(now - VALID.before),
      notAfter: new Date(now + VALID.after),
      signingAlgorithm: ALGORITHM,
      keys,
      extensions: [
        new x509.BasicConstraintsExtension(false),
        new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
        new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth]),
        new x509.SubjectAlternativeNameExtension([
          { type: 'dns', value: 'localhost' },
          ...addresses.map((value) => ({ type: 'ip' as const, value })),
        ]),
      ],
    },
    webcrypto,
  );
  const key = KeyObject.from(keys.privateKey).export({ type: 'pkcs8', format: 'pem' });
  return { key: String(key), cert: certificate.toString('pem') };
}
