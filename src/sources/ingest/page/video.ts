import { Captured } from '../browser-protocol.ts';
import { type ChunkSink, readTrack } from './tracks.ts';

/** Baseline, which every encoder has, at level 5.2. */
const CODEC = 'avc1.42e034';
/** For each pixel of each frame. It only crosses loopback, and is encoded again for the link. */
const BITS_PER_PIXEL = 0.3;
/** In ms. The sender keeps the frames since the last one. */
const KEYFRAME_EVERY = 10_000;
/** A still screen gives no frames, so the last is encoded again after this many ms: for a keyframe, or one that was skipped. */
const REPEAT = 100;

/** Encodes a captured screen until its track ends. */
export async function sendVideo(track: MediaStreamTrack, fps: number, writer: ChunkSink): Promise<void> {
  let failure: Error | undefined;
  const encoder = new VideoEncoder({
    output: (chunk) => writer.send(Captured.video, chunk.timestamp / 1000, chunk),
    error({ message }): void {
      failure = new Error(`This browser cannot encode H.264. ${message}`);
      track.stop();
    },
  });
  let [size, keyframeAt, encodedAt] = ['', 0, 0];
  let newest: VideoFrame | undefined;
  const encode = (): void => {
    const now = performance.now();
    if (!newest || encoder.state === 'closed' || encoder.encodeQueueSize > 1 || writer.behind) return;
    const [width, height] = [Math.max(16, newest.displayWidth & ~1), Math.max(16, newest.displayHeight & ~1)];
    if (size !== `${width}x${height}`) {
      const bitrate = Math.round(BITS_PER_PIXEL * width * height * fps);
      encoder.configure({
        codec: CODEC,
        width,
        height,
        bitrate,
        framerate: fps,
        latencyMode: 'realtime',
        avc: { format: 'annexb' },
      });
      size = `${width}x${height}`;
    }
    const keyFrame = writer.keyframeWanted || now - keyframeAt > KEYFRAME_EVERY;
    const frame = new VideoFrame(newest, { timestamp: Math.round(1000 * now) });
    encoder.encode(frame, { keyFrame });
    frame.close();
    [writer.keyframeWanted, keyframeAt, encodedAt] = [false, keyFrame ? now : keyframeAt, now];
  };
  const take = (frame: VideoFrame): void => {
    newest?.close();
    newest = frame;
    encode();
  };
  const timer = setInterval(() => performance.now() - encodedAt >= REPEAT && encode(), REPEAT);
  try {
    await ('MediaStreamTrackProcessor' in window ? readTrack(track, take) : pollTrack(track, fps, take));
  } finally {
    clearInterval(timer);
    newest?.close();
    if (encoder.state !== 'closed') encoder.close();
  }
  if (failure) throw failure;
}

/** For other browsers, which may slow it while this page is hidden. */
async function pollTrack(track: MediaStreamTrack, fps: number, take: (frame: VideoFrame) => void): Promise<void> {
  const video = Object.assign(document.createElement('video'), { muted: true, srcObject: new MediaStream([track]) });
  await video.play();
  while (track.readyState === 'live') {
    take(new VideoFrame(video, { timestamp: 0 }));
    await new Promise((wake) => setTimeout(wake, 1000 / fps));
  }
}
