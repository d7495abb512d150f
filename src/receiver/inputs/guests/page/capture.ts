/** Every phone's camera and H.264 encoder keep up with this. */
const CAMERA = { width: { ideal: 1280 }, height: { ideal: 720 }, frameRate: { ideal: 30 } };
const SCREEN = { width: { max: 1920 }, height: { max: 1080 }, frameRate: { max: 30 } };
/** The filters for a voice would spoil music, and a tab's sound should come from the TV alone. */
const SHARED_SOUND = {
  echoCancellation: false,
  noiseSuppression: false,
  autoGainControl: false,
  suppressLocalAudioPlayback: true,
};

export function captureScreen(): Promise<MediaStream> {
  // The guest may change to another tab while sharing, and is not offered this one.
  const options = { video: SCREEN, audio: SHARED_SOUND, selfBrowserSurface: 'exclude', surfaceSwitching: 'include' };
  return navigator.mediaDevices.getDisplayMedia(options);
}

/** The back one, where there is a choice. It has no sound, since a microphone in the TV's room may howl. */
export function captureCamera(which: MediaTrackConstraints = { facingMode: 'environment' }): Promise<MediaStream> {
  return navigator.mediaDevices.getUserMedia({ video: { ...CAMERA, ...which } });
}

export function captureMicrophone(): Promise<MediaStream> {
  return navigator.mediaDevices.getUserMedia({ audio: true });
}

/** A browser lists them all only once one has been allowed. */
export async function listCameras(): Promise<string[]> {
  const devices = await navigator.mediaDevices.enumerateDevices().catch(() => []);
  return devices.filter(({ kind }) => kind === 'videoinput').map(({ deviceId }) => deviceId);
}

/** Stops `track` first, since a phone cannot have two cameras open. If no other starts, it is opened again. */
export async function captureOtherCamera(track: MediaStreamTrack): Promise<MediaStreamTrack> {
  const { facingMode, deviceId = '' } = track.getSettings();
  const cameras = await listCameras();
  const withId = (id: string | undefined): Promise<MediaStream> => captureCamera({ deviceId: { exact: id ?? '' } });
  const next = (): Promise<MediaStream> => withId(cameras[(cameras.indexOf(deviceId) + 1) % cameras.length]);
  track.stop();
  // A phone lists each of its back lenses as a camera.
  const opposite = { facingMode: { exact: facingMode === 'user' ? 'environment' : 'user' } };
  const stream = await (facingMode ? captureCamera(opposite).catch(next) : next()).catch(() => withId(deviceId));
  return stream.getVideoTracks()[0] as MediaStreamTrack;
}
