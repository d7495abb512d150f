export const TRANSPORTS = ['tack', 'rtp', 'tcp-cubic', 'tcp-bbr', 'tcp'] as const;
export type Transport = (typeof TRANSPORTS)[number];

/** Other people's stacks, which only `ab` runs. */
export const RIVALS = ['webrtc', 'srt'] as const;
export type Rival = (typeof RIVALS)[number];

/** Whatever can carry tackcast's own frames to its own player. */
export const CARRIERS = [...TRANSPORTS, 'srt'] as const;
export type Carrier = (typeof CARRIERS)[number];

/** With the RTP header, its extension and the tag, a packet fits a 1500-byte MTU on IPv4 or IPv6. */
export const RTP_PAYLOAD_BYTES = 1400;

export function isTcp(transport: Transport | Rival): boolean {
  return transport.startsWith('tcp');
}

/** The kernel's name for the controller that a transport asks for, if it asks for one. */
export function controllerOf(transport: Carrier): string | undefined {
  return transport.split('-')[1];
}
