import { execFileSync } from 'node:child_process';
import { mkdirSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { scratch } from '../../../e2e/support/commands.ts';
import { serveHttp } from '../../../e2e/support/http.ts';
import { resolveOnWeb } from './list-entry.ts';
import { locate } from './location.ts';
import { parseM3u } from './m3u.ts';
import { readPlaylist } from './playlist.ts';

const HLS = '#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\na.ts\n';

/** A folder with these files: names alone, or with their contents. */
function folderOf(files: string[] | Record<string, string | Buffer>): string {
  const root = realpathSync(scratch());
  for (const [name, content] of Array.isArray(files) ? files.map((name) => [name, 'x']) : Object.entries(files)) {
    const path = join(root, String(name));
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content!);
  }
  return root;
}

/** Each entry's refusal, or else its source, without `root`. */
async function played(root: string, ...sources: string[]): Promise<string[]> {
  const { entries } = await readPlaylist(sources.map((source) => `${root}/${source}`));
  return entries.map(({ source, refusal }) => (refusal ?? source).replaceAll(`${root}/`, ''));
}

function servePages(pages: Record<string, string>, asked: string[] = []): Promise<string> {
  return serveHttp(({ url = '' }, response) => {
    asked.push(url);
    response.writeHead(url in pages ? 200 : 404).end(pages[url]);
  });
}

test.for(['missing.mp4', 'missing.m3u', '-', 'rtsp://door.test/a.m3u', 'http://tv.test/a.mp4'])(
  '%s is no list',
  async (source) => {
    expect(await readPlaylist([source])).toEqual({ entries: [{ source }], isList: false });
  },
);

test('several sources keep their order, and one that is empty is named in its place', async () => {
  const root = folderOf({ 'z.mp4': 'x', 'f/1.jpg': 'x', 'e/notes.txt': 'x', 'l.m3u': 'z.mp4' });
  expect(await played(root, 'z.mp4', 'e', 'f', 'l.m3u')).toEqual([
    'z.mp4',
    expect.stringContaining('Cannot read e: it is a folder with no video'),
    'f/1.jpg',
    'z.mp4',
  ]);
});

describe('a folder', () => {
  test('plays in natural order, and then its subfolders', async () => {
    const order = ['a.jpg', 'a (2).jpg', 'B', 'Ép 1.mkv', 'ep 2.mkv', 'EP 10.mkv', 'S2/1.ts', 'S2/x/1.ts', 'S10/1.ts'];
    expect(await played(folderOf(order), '')).toEqual(order);
  });

  test('leaves out clutter, pipes and the cover of an album', async () => {
    const clutter = [
      '._1.mp3',
      '.git/a.png',
      '1.SRT',
      'Thumbs.db',
      'all.m3u',
      '2.mp3.part',
      '@eaDir/1.jpg',
      'Cover.jpg',
    ];
    const root = folderOf(['1.mp3', ...clutter]);
    execFileSync('mkfifo', [join(root, 'pipe.ts')]);
    expect(await played(root, '')).toEqual(['1.mp3']);
  });

  test('of photos keeps one that is called as a cover is', async () => {
    const names = ['back.jpg', 'clip.mp4', 'side.jpg'];
    expect(await played(folderOf(names), '')).toEqual(names);
  });

  test('follows links, but not round in a circle', async () => {
    const root = folderOf(['f/1.mp4', 'g/2.mp4']);
    symlinkSync('../g', join(root, 'f/other'));
    symlinkSync('.', join(root, 'f/self'));
    expect(await played(root, 'f')).toEqual(['f/1.mp4', 'f/other/2.mp4', expect.stringContaining('includes itself')]);
  });

  test('with nothing to play is an error', async () => {
    await expect(readPlaylist([folderOf(['a.srt', 'b/c.txt'])])).rejects.toThrow('no video, picture or sound');
  });

  test.runIf(process.platform === 'linux')('says to rename what is not UTF-8', async () => {
    const root = folderOf([]);
    writeFileSync(Buffer.from(`${root}/café.mp4`, 'latin1'), 'x');
    mkdirSync(Buffer.from(`${root}/été`, 'latin1'));
    const [file, folder] = (await readPlaylist([root])).entries;
    await expect(locate(file!.source)).rejects.toThrow('is not UTF-8. Rename it.');
    expect(folder!.refusal).toContain('is not UTF-8. Rename it.');
  });
});

describe('a list on disk', () => {
  test.for(['\n', '\r\n', '\r', ' \r\n\t\n'])(
    'gives titles and paths, with a BOM and lines that end in %j',
    async (end) => {
      const lines = [
        '\uFEFF#EXTM3U',
        '#EXTINF:-1 tvg-name="a,b",One, two\x1b',
        '#EXTGRP:x',
        'a.mp4',
        'http://tv.test/b c',
      ];
      const root = folderOf({ 'L.M3U': lines.join(end) });
      expect(await readPlaylist([join(root, 'L.M3U')])).toEqual({
        entries: [{ source: join(root, 'a.mp4'), title: 'One, two' }, { source: 'http://tv.test/b%20c' }],
        isList: true,
      });
    },
  );

  test('finds a file however a player wrote its path', async () => {
    const file = 'Films/été #1.mp4';
    const root = folderOf([file]);
    const lines = [
      file,
      file.normalize('NFD'),
      `"${root}/${file}"`,
      '.\\Films\\été #1.mp4',
      'Films/%C3%A9t%C3%A9%20%231.mp4',
      pathToFileURL(join(root, file)).href,
      'C:\\Users\\Ann\\Films\\été #1.mp4',
      '\\\\nas\\Films\\été #1.mp4',
      'file:///D:/Films/%C3%A9t%C3%A9%20%231.mp4',
    ];
    writeFileSync(join(root, 'l.m3u8'), lines.join('\n'));
    expect(await played(root, 'l.m3u8')).toEqual(lines.map(() => file));
  });

  test('takes a file for a file, whatever it is called', async () => {
    const names = ['screen', '-', 'concat:a', 'a\\b.mp4', '100%25.mp4'];
    const root = folderOf([...names, '100%.mp4']);
    writeFileSync(join(root, 'l.m3u'), names.join('\n'));
    expect((await readPlaylist([join(root, 'l.m3u')])).entries).toEqual(
      names.map((name) => ({ source: join(root, name) })),
    );
  });

  test.for([
    ...['screen', 'Camera', '-', '/dev/stdin', '/dev/null', 'fifo', 'pipe:0', 'concat:a.ts|b.ts'],
    ...['subfile,,start,0,end,9,,:a.ts', 'rtsp://ann:s3cret@door.test/1', 'rtmp://tv.test/a', 'udp://@:1234'],
  ])('refuses %s', async (line) => {
    const root = folderOf({ 'l.m3u': `a.mp4\n${line}` });
    execFileSync('mkfifo', [join(root, 'fifo')]);
    const [, refusal] = await played(root, 'l.m3u');
    expect(refusal).toContain('(line 2 of l.m3u): a list may name only files and web addresses.');
    expect(refusal).not.toContain('s3cret');
  });

  test('that is not UTF-8 plays what it can, and says why not the rest', async () => {
    const root = folderOf({ 'l.m3u': Buffer.from('#EXTINF:1,Café\na.mp4\ncafé.mp4', 'latin1'), 'café.mp4': 'x' });
    const [first, second] = (await readPlaylist([join(root, 'l.m3u')])).entries;
    expect(first).toEqual({ source: join(root, 'a.mp4') });
    expect(second!.refusal).toContain('the list is not UTF-8. Save it as UTF-8.');
  });

  test('holds lists and folders, but not itself', async () => {
    const root = folderOf({ 'a.m3u': 's/b.m3u\nf\ns/b.m3u', 's/b.m3u': '1.mp4\n../a.m3u', 'f/2.mp4': 'x' });
    const inner = ['s/1.mp4', expect.stringContaining('a.m3u: it includes itself')];
    expect(await played(root, 'a.m3u')).toEqual([...inner, 'f/2.mp4', ...inner]);
  });

  test('goes 16 deep', async () => {
    const root = folderOf(Object.fromEntries(Array.from({ length: 20 }, (_, at) => [`${at}.m3u`, `${at + 1}.m3u`])));
    expect(await played(root, '0.m3u')).toEqual([expect.stringContaining('16.m3u: it is within 16 other')]);
  });

  test('cannot lead to more than 256 lists', async () => {
    const root = folderOf({ 'l.m3u': 'one.m3u\n'.repeat(256), 'one.m3u': 'a.mp4' });
    const entries = await played(root, 'l.m3u');
    expect(entries.slice(254)).toEqual(['a.mp4', expect.stringContaining('no more than 256 lists')]);
  });

  test.for([
    ['an HLS playlist', HLS],
    ['media', 'G@\x00\x10'],
  ])('that is %s is one entry', async ([, content]) => {
    const source = join(folderOf({ 'a.m3u8': content! }), 'a.m3u8');
    expect(await readPlaylist([source])).toEqual({ entries: [{ source }], isList: false });
  });

  test.for([
    ['it is an empty list', () => ''],
    ['it is an empty list', () => '#EXTM3U\n'],
    ['it is UTF-16 text', () => Buffer.from('\uFEFFa.mp4', 'utf16le')],
    ['not an M3U list', () => '<!doctype html>\n<p>Log in'],
    ['over 16 MB', () => Buffer.alloc(2 ** 24 + 1, 'a')],
    ['over 100,000 entries', () => 'a\n'.repeat(100_001)],
    ['over 100,000 entries', () => 'half.m3u\n'.repeat(2) + 'a\n'.repeat(60_000)],
  ] as const)('is refused: %s', async ([cause, content]) => {
    const root = folderOf({ 'l.m3u': content(), 'half.m3u': 'a\n'.repeat(50_000) });
    await expect(played(root, 'l.m3u')).rejects.toThrow(cause);
  });
});

describe('a list on the web', () => {
  test('names only web addresses, and no entry is fetched', async () => {
    const asked: string[] = [];
    const lines = [
      'a b.mp4',
      'x\\c.m3u8',
      '/etc/hosts',
      'more.m3u',
      'gone.m3u',
      'file:///etc/hosts',
      'C:\\a.mp4',
      'screen',
    ];
    const root = await servePages({ '/d/l.m3u8': lines.join('\r\n'), '/d/more.m3u': '../e.mp4\nmore.m3u' }, asked);
    expect(await played(root, 'd/l.m3u8')).toEqual([
      'd/a%20b.mp4',
      'd/x/c.m3u8',
      'etc/hosts',
      'e.mp4',
      expect.stringContaining('includes itself'),
      expect.stringContaining('gone.m3u: the server answered 404'),
      expect.stringContaining('only web addresses'),
      expect.stringContaining('only web addresses'),
      expect.stringContaining('only files and web addresses'),
    ]);
    expect(asked.sort()).toEqual(['/d/gone.m3u', '/d/l.m3u8', '/d/more.m3u']);
  });

  test('is followed to where it has moved, and its password stays with its own server', async () => {
    const other = await servePages({ '/new/l.m3u': 'a.mp4' });
    const root = await serveHttp(({ url, headers }, response) => {
      if (headers.authorization !== `Basic ${btoa('ann:s/3')}`) response.writeHead(401).end();
      else if (url === '/l.m3u') response.end('b.mp4\nmoved.m3u');
      else response.writeHead(302, { location: `${other}/new/l.m3u` }).end();
    });
    expect(await played(root.replace('//', '//ann:s%2F3@'), 'l.m3u')).toEqual(['b.mp4', `${other}/new/a.mp4`]);
    await expect(played(root.replace('//', '//ann:no@'), 'l.m3u?key=1')).rejects.toThrow(
      `Cannot read ${root}/l.m3u: the server answered 401.`,
    );
  });

  test('is left to ffmpeg if it is HLS, a stream with no end, or an .m3u8 that cannot be fetched', async () => {
    const root = await serveHttp(({ url }, response) => {
      if (url === '/live.m3u') response.write('G@\x00\x10');
      else if (url === '/hls.m3u') response.end(HLS);
      else response.destroy();
    });
    for (const source of [`${root}/live.m3u`, `${root}/hls.m3u`, `${root}/a.m3u8`])
      expect(await readPlaylist([source])).toEqual({ entries: [{ source }], isList: false });
    await expect(played(root, 'a.m3u')).rejects.toThrow('the download failed');
  });

  test('cannot lead to more than 32 downloads', async () => {
    let asked = 0;
    const root = await serveHttp((_, response) => response.end(`${asked++}a.m3u\n${asked}b.m3u`));
    expect(await played(root, 'l.m3u')).toContainEqual(expect.stringContaining('no more than 32 lists'));
    expect(asked).toBe(32);
  });

  test('can be given up', async () => {
    const root = await serveHttp(() => {});
    await expect(readPlaylist([`${root}/l.m3u8`], AbortSignal.timeout(50))).rejects.toThrow('aborted');
  });

  test('gives a web address or a cause, whatever it holds', () => {
    const piece = fc.oneof(fc.constantFrom('file:', 'http:', '/', '\\', '\n', '\t', '#EXTINF:', '"', ','), fc.string());
    fc.assert(
      fc.property(fc.array(piece), (pieces) => {
        for (const { target, title = '' } of parseM3u(pieces.join(''))) {
          const found = resolveOnWeb(target, new URL('https://tv.test/l.m3u'));
          if ('source' in found) expect(found.source).toMatch(/^https?:\/\//);
          expect(title).not.toMatch(/\p{Cc}/u);
        }
      }),
    );
  });
});
