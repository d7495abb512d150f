import { TransportError } from '../errors.ts';

/** Stretching guards a stolen record. This one is made from a PIN that the same process holds, and never stored. */
const keyStretching = { 'argon2id-custom': { iterations: 1, memory: 8, parallelism: 1 } };
const userIdentifier = 'pin';

const text = (bytes: Buffer): string => bytes.toString('base64url');
const bytes = (value: string): Buffer => Buffer.from(value, 'base64url');

/** The library throws on a malformed message, which from the network is no more than a failed login. */
function orUndefined<T>(attempt: () => T): T | undefined {
  try {
    return attempt();
  } catch {
    return undefined;
  }
}

let opaque: typeof import('@serenity-kit/opaque');

/** Must resolve before a login. The library is WebAssembly, which a command that connects to nothing need not compile. */
export async function loadPake(): Promise<void> {
  opaque = await import('@serenity-kit/opaque');
  await opaque.ready;
}

export function checkPin(pin: unknown): string {
  if (typeof pin === 'string' && pin !== '') return pin;
  throw new TransportError('INVALID_OPTION', 'pin must be a string that is not empty, such as "482913".');
}

export interface ClientLogin {
  request: Buffer;
  /** Undefined when the server holds another PIN. */
  finish(response: Buffer): { proof: Buffer; sessionKey: Buffer } | undefined;
}

export interface ServerLogin {
  response: Buffer;
  /** The session key; undefined when the client does not hold the PIN. */
  finish(proof: Buffer): Buffer | undefined;
}

/** The client's side of OPAQUE (RFC 9807). */
export function startLogin(password: string): ClientLogin {
  const { clientLoginState, startLoginRequest } = opaque.client.startLogin({ password });
  return {
    request: bytes(startLoginRequest),
    finish(response: Buffer): ReturnType<ClientLogin['finish']> {
      const loginResponse = text(response);
      const result = orUndefined(() =>
        opaque.client.finishLogin({ clientLoginState, loginResponse, password, keyStretching }),
      );
      return result && { proof: bytes(result.finishLoginRequest), sessionKey: bytes(result.sessionKey) };
    },
  };
}

/** The server's side. It knows the PIN, so it registers it with itself. */
export class PinVerifier {
  readonly #serverSetup = opaque.server.createSetup();
  readonly #registrationRecord: string;

  constructor(password: string) {
    const started = opaque.client.startRegistration({ password });
    const answer = opaque.server.createRegistrationResponse({
      ...started,
      serverSetup: this.#serverSetup,
      userIdentifier,
    });
    const finished = opaque.client.finishRegistration({ ...started, ...answer, password, keyStretching });
    this.#registrationRecord = finished.registrationRecord;
  }

  /** Undefined for a malformed request. */
  answer(request: Buffer): ServerLogin | undefined {
    const login = orUndefined(() =>
      opaque.server.startLogin({
        serverSetup: this.#serverSetup,
        registrationRecord: this.#registrationRecord,
        startLoginRequest: text(request),
        userIdentifier,
      }),
    );
    if (!login) return undefined;
    const { serverLoginState } = login;
    return {
      response: bytes(login.loginResponse),
      finish: (proof: Buffer): Buffer | undefined =>
        orUndefined(() =>
          bytes(opaque.server.finishLogin({ serverLoginState, finishLoginRequest: text(proof) }).sessionKey),
        ),
    };
  }
}
