/** Keeps the screen from dimming. The browser takes the lock away whenever the page is hidden. */
export class WakeLock {
  #wanted = false;
  #lock: Promise<WakeLockSentinel | undefined> = Promise.resolve(undefined);

  constructor() {
    document.addEventListener('visibilitychange', () => this.hold(this.#wanted));
  }

  hold(wanted: boolean): void {
    this.#wanted = wanted;
    this.#lock = this.#lock
      .then(async (lock) => {
        if (this.#wanted && lock && !lock.released) return lock;
        await lock?.release();
        return this.#wanted && !document.hidden ? navigator.wakeLock.request('screen') : undefined;
      })
      .catch(() => undefined);
  }
}
