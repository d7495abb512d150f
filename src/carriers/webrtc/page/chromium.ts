// What Chromium has, and the DOM's types do not.

export const chromium = globalThis as unknown as {
  MediaStreamTrackGenerator: new (init: {
    kind: 'video';
  }) => MediaStreamTrack & { writable: WritableStream<VideoFrame> };
  MediaStreamTrackProcessor: new (init: {
    track: MediaStreamTrack;
    maxBufferSize: number;
  }) => { readable: ReadableStream<VideoFrame> };
};

export interface TappedSender extends RTCRtpSender {
  createEncodedStreams(): TransformStream<RTCEncodedVideoFrame, RTCEncodedVideoFrame>;
}
