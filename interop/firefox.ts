import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { Process, ROOT, type RunOptions, scratch, until } from '../e2e/support/commands.ts';

/** Its namespace has no way out. These keep it from trying, and from fetching Cisco's H.264 encoder. */
const QUIET = {
  'app.update.disabledForTesting': true,
  'app.normandy.enabled': false,
  'datareporting.policy.dataSubmissionEnabled': false,
  'toolkit.telemetry.enabled': false,
  'media.gmp-manager.updateEnabled': false,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'network.dns.disabled': true,
  'network.proxy.type': 0,
};
/** Carries lines between its own pipes and a WebSocket in Firefox's namespace. */
const RELAY = `
  import { createInterface } from 'node:readline';
  import { WebSocket } from 'ws';
  const socket = new WebSocket(process.argv[1] + '/session');
  socket.on('open', () => createInterface(process.stdin).on('line', (line) => socket.send(line)));
  socket.on('message', (data) => console.log(String(data)));`;

/** Debian's Firefox with one tab, driven by WebDriver BiDi. It accepts any certificate. */
export async function openFirefox(host: RunOptions, preferences: Record<string, unknown> = {}) {
  const profile = scratch();
  const lines = Object.entries({ ...QUIET, ...preferences }).map(
    (pair) => `user_pref(${JSON.stringify(pair).slice(1, -1)});`,
  );
  writeFileSync(join(profile, 'user.js'), lines.join('\n'));
  const command = ['firefox-esr', '--headless', '--no-remote', '--profile', profile, '--remote-debugging-port', '0'];
  const firefox = new Process(command, { ...host, env: { HOME: profile, MOZ_CRASHREPORTER_DISABLE: '1' } });
  const [, address] = await until(() => firefox.stderr.match(/BiDi listening on (\S+)\n/), 120_000);
  const relay = new Process([process.execPath, '--input-type=module', '-e', RELAY, address!], { ...host, cwd: ROOT });

  const answers = new Map<number, { type: string; message: string; result: never }>();
  createInterface(relay.child.stdout).on('line', (line) => answers.set(JSON.parse(line).id, JSON.parse(line)));
  let sent = 0;
  const ask = async <T>(method: string, params: object): Promise<T> => {
    const id = ++sent;
    relay.child.stdin.write(`${JSON.stringify({ id, method, params })}\n`);
    const { type, message, result } = await until(() => answers.get(id), 120_000);
    if (type === 'error') throw new Error(`${method}: ${message}`);
    return result;
  };
  await ask('session.new', { capabilities: { alwaysMatch: { acceptInsecureCerts: true } } });
  const { context } = await ask<{ context: string }>('browsingContext.create', { type: 'tab' });
  const evaluate = async (expression: string) => {
    const params = { expression, target: { context }, awaitPromise: true };
    return (await ask<{ result?: { value?: string; sharedId?: string } }>('script.evaluate', params)).result;
  };
  const find = (selector: string) => `document.querySelector(${JSON.stringify(selector)})`;
  const element = async (selector: string) => ({ sharedId: (await evaluate(find(selector)))?.sharedId });

  return {
    goto: (url: string) => ask('browsingContext.navigate', { context, url, wait: 'complete' }),
    /** What can be read on the page. */
    text: async () => (await evaluate('document.body.innerText').catch(() => undefined))?.value ?? '',
    setFiles: async (selector: string, files: string[]) =>
      ask('input.setFiles', { context, element: await element(selector), files }),
    async click(selector: string): Promise<void> {
      await evaluate(`${find(selector)}.scrollIntoView({ block: 'nearest' })`);
      const origin = { type: 'element', element: await element(selector) };
      const actions = [
        // Any sooner after the last would be a double click.
        { type: 'pause', duration: 520 },
        { type: 'pointerMove', x: 0, y: 0, origin },
        { type: 'pointerDown', button: 0 },
        { type: 'pointerUp', button: 0 },
      ];
      await ask('input.performActions', { context, actions: [{ type: 'pointer', id: 'mouse', actions }] });
    },
    async look(step: string): Promise<void> {
      if (!process.env.SHOTS) return;
      const { data } = await ask<{ data: string }>('browsingContext.captureScreenshot', { context });
      writeFileSync(join(process.env.SHOTS, `${step}.png`), data, 'base64');
    },
  };
}
