import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import type { Ending, FileRange, TvInfo, VisitState } from '../protocol.ts';
import { Refused } from '../refused.ts';
import type { VisitApi } from './api.ts';
import { FileShow } from './file-show.ts';
import { Presenter } from './presenter.ts';
import { Store } from './store.ts';
import { noticeOf, panelOf, statusOf } from './view.ts';

const TV: TvInfo = {
  name: 'Den TV',
  records: false,
  viewers: false,
  securePort: 7880,
  limits: { files: 9, fileBytes: 99, totalBytes: 999 },
};
const FINISHED: Ending = { cause: 'finished', message: 'The presentation has ended.' };
const IDLE = { status: 'ready', playback: null, upload: null, notice: null } as const;

interface Request {
  what: string;
  body: unknown;
  answer(): Promise<void>;
  fail(error?: Error): Promise<void>;
}

const settle = async (): Promise<void> => void (await vi.advanceTimersByTimeAsync(0));

/** A page whose requests wait until the test answers them. */
async function visit() {
  const store = new Store();
  const open: Request[] = [];
  let state: VisitState = { ...IDLE, version: 0, presentation: 0, busy: false, ending: null };
  const ask = (what: string, body?: unknown, signal?: AbortSignal): Promise<VisitState> =>
    new Promise((resolve, reject) => {
      const end = (outcome: () => void): Promise<void> => {
        if (open.includes(request)) open.splice(open.indexOf(request), 1);
        outcome();
        return settle();
      };
      const request: Request = {
        what,
        body,
        answer: () => end(() => resolve(state)),
        fail: (error = new TypeError('Failed to fetch')) => end(() => reject(error)),
      };
      open.push(request);
      signal?.addEventListener('abort', () => request.fail());
    });
  const api: VisitApi = {
    tv: async () => TV,
    state: () => ask('state'),
    files: () => ask('files'),
    upload: (_presentation, _range, bytes, signal) => ask('upload', bytes, signal),
    live: async () => '',
    command: () => ask('command'),
    stop: () => ask('stop'),
  };
  const presenter = new Presenter(api, store);
  const request = (what: string): Request => open.find((each) => each.what === what) as Request;
  const change = (changes: Partial<VisitState>): void => {
    state = { ...state, ...changes, version: state.version + 1 };
  };
  const tell = (changes: Partial<VisitState> = {}): Promise<void> => {
    change(changes);
    return request('state').answer();
  };
  const offer = async (file = new File(['0123456789'], 'a.mp4')): Promise<void> => {
    void presenter.start(new FileShow([file]), 'Ada');
    await settle();
  };
  store.dispatch({ type: 'joined' });
  void presenter.run();
  await tell();
  return {
    store,
    presenter,
    request,
    change,
    tell,
    offer,
    title: () => statusOf(store.model).title,
    /** But for the poll. */
    requests: () => open.map(({ what }) => what).filter((what) => what !== 'state'),
    async goLive(wanted: FileRange | null = null, file?: File): Promise<void> {
      await offer(file);
      change({ status: 'live', presentation: state.presentation + 1, ending: null, upload: { wanted, progress: 0 } });
      await request('files').answer();
    },
    async loseLink(): Promise<void> {
      await request('state').fail();
      await request('state').fail();
      await vi.advanceTimersByTimeAsync(1000);
    },
  };
}

beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout'] }));
afterEach(() => void vi.useRealTimers());

test('it says ready, connecting, live and finished, and no timer stands between two polls', async () => {
  const page = await visit();
  expect(page.title()).toBe('Ready');
  await page.offer();
  expect(page.title()).toBe('Connecting…');
  page.change({ status: 'connecting', presentation: 1 });
  await page.request('files').answer();
  expect(page.title()).toBe('Connecting…');
  await page.tell({ status: 'live' });
  expect(page.title()).toBe('Live');
  await page.tell({ ...IDLE, ending: FINISHED });
  expect(page.title()).toBe('Finished');
  expect(page.presenter.show).toBeUndefined();
  expect(vi.getTimerCount()).toBe(0);
});

test('it says that the TV is busy, until it is free', async () => {
  const page = await visit();
  await page.tell({ busy: true });
  expect(page.title()).toBe('The TV is busy');
  await page.offer();
  await page.request('files').fail(new Refused('busy', 'Bo is using it.'));
  expect(page.store.model.problem).toBe('Bo is using it.');
  await page.tell({ busy: false });
  expect(page.title()).toBe('Ready');
  expect(page.store.model.problem).toBeUndefined();
});

test('one failed poll is not a lost connection, two are, and it recovers', async () => {
  const page = await visit();
  await page.request('state').fail();
  expect(page.title()).toBe('Ready');
  await page.tell();
  await page.loseLink();
  expect(page.title()).toBe('Connection lost');
  await page.tell();
  expect(page.title()).toBe('Ready');
});

test('a guest who is sent away is told so, and asked for the code', async () => {
  const page = await visit();
  await page.goLive();
  await page.tell({ ...IDLE, ending: { cause: 'stopped', message: 'Stopped at the TV.' } });
  await page.request('state').fail(new Refused('visitOver', 'Scan again.'));
  expect(statusOf(page.store.model)).toMatchObject({ title: 'Ended from the TV', text: 'Scan again.' });
  expect(panelOf(page.store.model)).toBe('join');
  expect(page.request('state')).toBeUndefined();
});

test('a failure that is heard before the answer to the offer is still told', async () => {
  const page = await visit();
  await page.offer();
  const connecting = { ...(page.store.model.state as VisitState), status: 'connecting', presentation: 1 } as const;
  await page.tell({ presentation: 1, ending: { cause: 'failed', message: 'That is no video.' } });
  page.store.dispatch({ type: 'accepted', state: connecting });
  expect(statusOf(page.store.model).text).toBe('That is no video.');
});

test('what is replaced is not said to have finished', async () => {
  const page = await visit();
  await page.goLive();
  await page.offer();
  await page.tell({ ...IDLE, ending: FINISHED });
  expect(page.title()).toBe('Connecting…');
  page.change({ status: 'live', presentation: 2, ending: null });
  await page.request('files').answer();
  expect(page.title()).toBe('Live');
  expect(page.requests()).toEqual([]);
});

test('what is on the TV stays when its replacement is refused', async () => {
  const page = await visit();
  await page.goLive();
  const first = page.presenter.show;
  await page.offer();
  await page.request('files').fail(new Refused('tooLarge', 'Too large.'));
  expect(page.store.model.problem).toBe('Too large.');
  expect(page.title()).toBe('Live');
  expect(page.presenter.show).toBe(first);
});

test('a second start before the TV has answered asks nothing', async () => {
  const page = await visit();
  await page.offer();
  await page.offer();
  expect(page.requests()).toEqual(['files']);
});

test('a stop before the TV has answered is sent after the answer', async () => {
  const page = await visit();
  await page.offer();
  page.presenter.stop();
  expect(panelOf(page.store.model)).toBe('choose');
  page.change({ status: 'connecting', presentation: 1 });
  await page.request('files').answer();
  expect(page.requests()).toEqual(['stop']);
});

test('the TV is not said to be free until it has stopped', async () => {
  const page = await visit();
  await page.goLive();
  page.presenter.stop();
  expect(page.title()).toBe('Stopping…');
  page.change({ ...IDLE, ending: FINISHED });
  await page.request('stop').answer();
  expect(page.title()).toBe('Finished');
});

test('a stop that is lost is sent again, and a start waits for it', async () => {
  const page = await visit();
  await page.goLive();
  page.presenter.stop();
  await page.request('stop').fail();
  await page.tell();
  await page.offer();
  expect(page.requests()).toEqual(['stop']);
  page.change({ ...IDLE, ending: FINISHED });
  await page.request('stop').answer();
  expect(page.requests()).toEqual(['files']);
});

test('a page that is closed stops its own presentation, and not another page’s', async () => {
  const page = await visit();
  await page.tell({ status: 'live', presentation: 1 });
  page.presenter.leave();
  expect(page.requests()).toEqual([]);
  await page.goLive();
  page.presenter.leave();
  expect(page.requests()).toEqual(['stop']);
});

test('ranges are sent one at a time, each as the TV wants it then', async () => {
  const page = await visit();
  await page.goLive({ file: 0, offset: 0, length: 4 });
  expect(await (page.request('upload').body as Blob).text()).toBe('0123');
  await page.tell({ upload: { wanted: { file: 0, offset: 7, length: 3 }, progress: 0.4 } });
  expect(page.requests()).toEqual(['upload']);
  await page.request('upload').answer();
  expect(await (page.request('upload').body as Blob).text()).toBe('789');
  page.change({ upload: { wanted: null, progress: 1 } });
  await page.request('upload').answer();
  expect(page.requests()).toEqual([]);
});

test('a range that hung through an outage is sent again', async () => {
  const page = await visit();
  await page.goLive({ file: 0, offset: 0, length: 4 });
  const hung = page.request('upload');
  await page.loseLink();
  await vi.waitUntil(async () => {
    await page.tell();
    return page.request('upload') && page.request('upload') !== hung;
  });
  expect(page.requests()).toEqual(['upload']);
  expect(page.title()).toBe('Live');
});

test('a file that can no longer be read ends the presentation, with its name', async () => {
  const page = await visit();
  await page.goLive({ file: 0, offset: 0, length: 4 }, new File([], 'gone.mp4'));
  await page.request('upload').fail();
  await vi.waitUntil(() => page.request('stop'));
  expect(page.store.model.problem).toContain('“gone.mp4” can no longer be read');
});

test('a range that is refused again and again ends the presentation', async () => {
  const page = await visit();
  await page.goLive({ file: 0, offset: 0, length: 4 });
  for (let attempt = 0; attempt < 3; attempt++) {
    await page.request('upload').fail(new Refused('unusable', 'Not that.'));
    await page.tell();
  }
  expect(page.requests()).toEqual(['stop']);
  expect(page.store.model.problem).toBe('Not that.');
});

test('a new code that is refused leaves the visit open', async () => {
  const { store } = await visit();
  store.dispatch({ type: 'joining' });
  store.dispatch({ type: 'notJoined', message: 'Out of date.' });
  expect(panelOf(store.model)).toBe('choose');
  expect(store.model.problem).toBe('Out of date.');
});

test('a notice is shown until the guest moves on, and so is the next', async () => {
  const page = await visit();
  await page.goLive();
  await page.tell({ notice: 'Cannot play a.' });
  expect(noticeOf(page.store.model)).toBe('Cannot play a.');
  page.presenter.command({ action: 'next' });
  expect(noticeOf(page.store.model)).toBe('');
  await page.tell({ notice: 'Cannot play b.' });
  expect(noticeOf(page.store.model)).toBe('Cannot play b.');
});
