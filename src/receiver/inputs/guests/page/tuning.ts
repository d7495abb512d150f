import type { LiveKind } from '../protocol.ts';

const MAX_FRAMERATE = 30;
/** Left alone, Chromium stops at 2.5 Mbit/s, which blurs a large picture. */
const MAX_BITRATE = { video: 8_000_000, audio: 128_000 } as const;

/** Says what a sender is to give up when the link is slow: a screen stays sharp, and a camera stays smooth. */
export async function tuneSender(sender: RTCRtpSender, kind: LiveKind): Promise<void> {
  const { track } = sender;
  if (!track) return;
  const parameters = sender.getParameters();
  const [encoding] = parameters.encodings;
  if (!encoding) return;
  if (track.kind === 'video') {
    track.contentHint = kind === 'screen' ? 'detail' : 'motion';
    encoding.maxBitrate = MAX_BITRATE.video;
    encoding.maxFramerate = MAX_FRAMERATE;
  } else if (kind === 'screen') {
    track.contentHint = 'music';
    encoding.maxBitrate = MAX_BITRATE.audio;
  }
  // A browser that refuses still sends, with its own settings.
  await sender.setParameters(parameters).catch(() => {});
}
