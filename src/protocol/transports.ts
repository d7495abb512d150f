export const TRANSPORTS = ['tack', 'rtp', 'tcp-cubic', 'tcp-bbr', 'tcp'] as const;
export type Transport = (typeof TRANSPORTS)[number];

/** With the RTP header, its extension and the tag, a packet fits a 1500-byte MTU on IPv4 or IPv6. */
export const RTP_PAYLOAD_BYTES = 1400;

export function isTcp(transport: Transport): boolean {
  return transport.startsWith('tcp');
}

/** The kernel's name for the controller that a transport asks for, if it asks for one. */
export function controllerOf(transport: Transport): string | undefined {
  return transport.split('-')[1];
}
