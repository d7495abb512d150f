import { createCipheriv, createDecipheriv } from 'node:crypto';
import { createRequire } from 'node:module';

export const TAG_BYTES = 16;
export const KEY_BYTES = 32;
export const NONCE_BYTES = 12;

/** ChaCha20-Poly1305 (RFC 8439). `sealed` is 16 bytes longer than `plain`, and may start at the same byte. */
export interface Cipher {
  seal(sealed: Buffer, plain: Buffer, header: Buffer, nonce: Buffer, key: Buffer): void;
  /** False if the packet or its header was altered. */
  open(plain: Buffer, sealed: Buffer, header: Buffer, nonce: Buffer, key: Buffer): boolean;
}

interface Sodium {
  crypto_aead_chacha20poly1305_ietf_encrypt(c: Buffer, m: Buffer, ad: Buffer, nsec: null, n: Buffer, k: Buffer): void;
  crypto_aead_chacha20poly1305_ietf_decrypt(m: Buffer, nsec: null, c: Buffer, ad: Buffer, n: Buffer, k: Buffer): void;
}

/** About a third of libsodium's speed on packet-sized messages, but always there. */
export const nodeCipher: Cipher = {
  seal(sealed: Buffer, plain: Buffer, header: Buffer, nonce: Buffer, key: Buffer): void {
    const cipher = createCipheriv('chacha20-poly1305', key, nonce, { authTagLength: TAG_BYTES });
    cipher.setAAD(header, { plaintextLength: plain.length });
    cipher.update(plain).copy(sealed);
    cipher.final();
    cipher.getAuthTag().copy(sealed, plain.length);
  },
  open(plain: Buffer, sealed: Buffer, header: Buffer, nonce: Buffer, key: Buffer): boolean {
    const decipher = createDecipheriv('chacha20-poly1305', key, nonce, { authTagLength: TAG_BYTES });
    decipher.setAAD(header, { plaintextLength: plain.length });
    decipher.setAuthTag(sealed.subarray(plain.length));
    decipher.update(sealed.subarray(0, plain.length)).copy(plain);
    try {
      decipher.final();
      return true;
    } catch {
      return false;
    }
  },
};

function loadSodium(): Cipher | undefined {
  let sodium: Sodium;
  try {
    sodium = createRequire(import.meta.url)('sodium-native');
  } catch {
    return undefined;
  }
  return {
    seal(sealed: Buffer, plain: Buffer, header: Buffer, nonce: Buffer, key: Buffer): void {
      sodium.crypto_aead_chacha20poly1305_ietf_encrypt(sealed, plain, header, null, nonce, key);
    },
    open(plain: Buffer, sealed: Buffer, header: Buffer, nonce: Buffer, key: Buffer): boolean {
      try {
        sodium.crypto_aead_chacha20poly1305_ietf_decrypt(plain, null, sealed, header, nonce, key);
        return true;
      } catch {
        return false;
      }
    },
  };
}

let fastest: Cipher | undefined;

/** libsodium where its binary loads, or else `node:crypto`. */
export function fastestCipher(): Cipher {
  fastest ??= loadSodium() ?? nodeCipher;
  return fastest;
}
