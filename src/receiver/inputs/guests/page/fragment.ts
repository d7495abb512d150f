import { GUEST_PATH } from '../protocol.ts';

/** What the address's fragment brings: the QR code's digits, or a visit on its way from the http page. */
export type Arrival = { code: string } | { token: string; name: string };

/** Six digits, however they are spaced and whichever width the keyboard gives them. */
export function codeIn(typed: string): string | undefined {
  const digits = typed.normalize('NFKC').replace(/[\s-]/g, '');
  return /^\d{6}$/.test(digits) ? digits : undefined;
}

export function arrivalIn(hash: string): Arrival | undefined {
  const fields = new URLSearchParams(hash.slice(1));
  const token = fields.get('token');
  if (token && /^[\w-]+$/.test(token)) return { token, name: fields.get('name') ?? '' };
  const [code] = fields.keys();
  return code ? { code } : undefined;
}

/** The fragment is never sent to a server, and the two pages share no storage. */
export function secureAddress(hostname: string, port: number, token: string, name: string): string {
  return `https://${hostname}:${port}${GUEST_PATH}#${new URLSearchParams({ token, name })}`;
}
