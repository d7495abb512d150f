import { describe, expect, test } from 'vitest';
import { makeFlashAndBeep, startPulse, watchAndListen } from './support/audio.ts';
import { startReceiver, until } from './support/commands.ts';
import { image, openPage, startX } from './support/desktop.ts';
import { need } from './support/machine.ts';

describe('in the page, as seen and heard from outside', () => {
  test('where autoplay is blocked the picture plays and a key brings the sound, which M mutes', async (context) => {
    need(context, 'x11', 'pulse', 'chromium', 'x11grab');
    const [{ display }, pulse, receiver] = [await startX(), await startPulse(), await startReceiver()];
    const room = watchAndListen(display, pulse.env);
    const page = await openPage(receiver.url, display, pulse);
    receiver.send([makeFlashAndBeep('a.mp4', 60)]);
    // Playwright's own look at a page counts as a gesture, so until the key only the room is watched.
    await until(() => room.flashes().length >= 3);
    expect([room.beeps(), await page.locator('#sound').textContent()]).toEqual([[], 'Press any key for sound']);
    await page.keyboard.press('m');
    await until(() => room.beeps().length > 0);
    await page.keyboard.press('m');
    await page.getByText('Muted').waitFor();
    const from = performance.now() + 200;
    await until(() => room.flashes(from).length >= 2);
    expect(room.beeps(from)).toEqual([]);
    await until(() => image(page));
  });
});
