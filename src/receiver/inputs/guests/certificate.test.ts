import { X509Certificate } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { lastingCertificate } from './certificate.ts';

const DAY = 86_400_000;
const NOW = Date.UTC(2030, 0, 1);

function home() {
  const folder = mkdtempSync(join(tmpdir(), 'tackcast-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return { folder, path: join(folder, 'certificate.json'), onProblem: vi.fn() };
}

test('the certificate is one that Apple’s systems take, and can sign no other', async () => {
  const { folder, onProblem } = home();
  const certificate = new X509Certificate((await lastingCertificate(folder, onProblem, NOW)).cert);
  expect(certificate.checkIP('127.0.0.1')).toBe('127.0.0.1');
  expect(certificate.keyUsage).toEqual(['1.3.6.1.5.5.7.3.1']);
  expect(Date.parse(certificate.validTo) - Date.parse(certificate.validFrom)).toBeLessThanOrEqual(825 * DAY);
  expect(certificate.ca).toBe(false);
});

test('it lasts through restarts, in a private file, until it is about to expire', async () => {
  const { folder, path, onProblem } = home();
  const first = await lastingCertificate(folder, onProblem, NOW);
  expect(await lastingCertificate(folder, onProblem, NOW + 700 * DAY)).toEqual(first);
  if (process.platform !== 'win32') expect(statSync(path).mode & 0o777).toBe(0o600);
  const second = await lastingCertificate(folder, onProblem, NOW + 790 * DAY);
  expect(second.cert).not.toBe(first.cert);
  expect(await lastingCertificate(folder, onProblem, NOW + 800 * DAY)).toEqual(second);
  expect(onProblem).not.toHaveBeenCalled();
});

test.for(['', '{"v":2}', '{"v":1,"key":"x","cert":"y"}'])('a file of %j is left alone, and told of', async (text) => {
  const { folder, path, onProblem } = home();
  writeFileSync(path, text);
  expect((await lastingCertificate(folder, onProblem, NOW)).cert).toContain('BEGIN CERTIFICATE');
  expect(readFileSync(path, 'utf8')).toBe(text);
  expect(onProblem).toHaveBeenCalledExactlyOnceWith(expect.stringContaining('damaged, or from a later version'));
});

test('a folder that cannot be written gives a certificate for this run', async () => {
  const { path, onProblem } = home();
  writeFileSync(path, '');
  expect((await lastingCertificate(join(path, 'home'), onProblem, NOW)).cert).toContain('BEGIN CERTIFICATE');
  expect(onProblem).toHaveBeenCalledExactlyOnceWith(expect.stringContaining('Cannot write'));
});
