import { PACKET_TIME } from '../../../media/opus-format.ts';
import { CaptureClock, GRAB_DELAY } from '../../audio/capture-clock.ts';
import { Captured } from '../browser-protocol.ts';
import { type ChunkSink, readTrack } from './tracks.ts';

/** Encodes a captured sound until its track ends. */
export async function sendAudio(track: MediaStreamTrack, writer: ChunkSink): Promise<void> {
  const clock = new CaptureClock();
  const encoder = new AudioEncoder({
    output: (chunk) => writer.send(Captured.audio, clock.stamp(performance.now()) + GRAB_DELAY, chunk),
    error: () => track.stop(),
  });
  await readTrack<AudioData>(track, (audio) => {
    const { sampleRate, numberOfChannels } = audio;
    if (encoder.state === 'unconfigured')
      encoder.configure({
        codec: 'opus',
        sampleRate,
        numberOfChannels,
        bitrate: 128_000,
        opus: { frameDuration: 1000 * PACKET_TIME },
      });
    if (encoder.state === 'configured') encoder.encode(audio);
    audio.close();
  });
}
