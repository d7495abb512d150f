export { CONTROLLER_NAMES } from './congestion/controllers.ts';
export { TransportError, type TransportErrorCode } from './errors.ts';
export { type ConnectOptions, connect } from './io/connect.ts';
export { type ListenOptions, listen, type TackServer } from './io/listen.ts';
export type { TackStream } from './io/stream.ts';
export type { SocketInfo } from './io/udp-port.ts';
export { ACK_POLICY_FORMS, ACK_POLICY_NAMES } from './schemes.ts';
export type { TransportStats } from './stats.ts';
