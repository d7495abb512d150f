import type { LiveKind } from '../protocol.ts';

import { ScreenScale } from '../screen-scale.ts';

const STATS_INTERVAL = 200;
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
  if (kind === 'screen' && track.kind === 'video') followLink(sender).catch(() => {});
}

/** Runs until the screen is no longer shared. A browser that does not tell its estimate is left to itself. */
async function followLink(sender: RTCRtpSender): Promise<void> {
  const scale = new ScreenScale();
  while (sender.track?.readyState === 'live') {
    await new Promise((resolve) => setTimeout(resolve, STATS_INTERVAL));
    const sample = { at: performance.now(), frames: 0, bytes: 0, linkRate: 0 };
    (await sender.getStats()).forEach((stats) => {
      if (stats.type === 'outbound-rtp') Object.assign(sample, { frames: stats.framesSent, bytes: stats.bytesSent });
      if (stats.availableOutgoingBitrate) sample.linkRate = stats.availableOutgoingBitrate;
    });
    const before = scale.value;
    if (sample.linkRate > 0) scale.add(sample);
    if (scale.value === before) continue;
    const parameters = sender.getParameters();
    for (const encoding of parameters.encodings) encoding.scaleResolutionDownBy = scale.value;
    await sender.setParameters(parameters);
  }
}
