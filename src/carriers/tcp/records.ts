/*
 * TCP carries the session's chunks one way, each sealed as a record. The nonce is the record's number.
 *
 *  stream  token (16) | records
 *  record  length (4) | ciphertext | tag (16)
 */
import { ByteQueue } from '../../base/byte-queue.ts';
import { fastestCipher, NONCE_BYTES, TAG_BYTES } from '../../transport/internal.ts';

const LENGTH_BYTES = 4;
const LARGEST_RECORD = 128 * 1024;

function nonceOf(number: number): Buffer {
  const nonce = Buffer.alloc(NONCE_BYTES);
  nonce.writeUIntBE(number, NONCE_BYTES - 6, 6);
  return nonce;
}

export class RecordWriter {
  readonly #key: Buffer;
  #count = 0;

  constructor(key: Buffer) {
    this.#key = key;
  }

  seal(plain: Buffer): Buffer {
    const record = Buffer.allocUnsafe(LENGTH_BYTES + plain.length + TAG_BYTES);
    record.writeUInt32BE(plain.length);
    fastestCipher().seal(
      record.subarray(LENGTH_BYTES),
      plain,
      record.subarray(0, LENGTH_BYTES),
      nonceOf(this.#count++),
      this.#key,
    );
    return record;
  }
}

export class RecordReader {
  readonly #key: Buffer;
  readonly #bytes = new ByteQueue();
  #token: Buffer | undefined;
  #count = 0;

  constructor(token: Buffer, key: Buffer) {
    this.#token = token;
    this.#key = key;
  }

  /** The records that are now whole. Throws on another token, or on anything altered. */
  push(piece: Buffer): Buffer[] {
    this.#bytes.push(piece);
    if (this.#token) {
      const token = this.#bytes.take(this.#token.length);
      if (!token) return [];
      if (!token.equals(this.#token)) throw new Error('a TCP connection gave the wrong token');
      this.#token = undefined;
    }
    const records: Buffer[] = [];
    for (let header = this.#bytes.peek(LENGTH_BYTES); header; header = this.#bytes.peek(LENGTH_BYTES)) {
      const length = header.readUInt32BE();
      if (length > LARGEST_RECORD) throw new Error('the TCP stream was altered');
      const record = this.#bytes.take(LENGTH_BYTES + length + TAG_BYTES);
      if (!record) break;
      const plain = Buffer.allocUnsafe(length);
      if (!fastestCipher().open(plain, record.subarray(LENGTH_BYTES), header, nonceOf(this.#count++), this.#key)) {
        throw new Error('the TCP stream was altered');
      }
      records.push(plain);
    }
    return records;
  }
}
