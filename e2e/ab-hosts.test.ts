import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { runAb, startAb } from './support/ab.ts';
import { readLog, startReceiver, until } from './support/commands.ts';
import { need } from './support/machine.ts';
import { twoHosts } from './support/network.ts';

describe('between two hosts', () => {
  async function twoEnds() {
    const hosts = await twoHosts();
    const receiver = await startReceiver(['--headless', '--name', '<i>TV</i>'], {
      under: hosts.tv.under,
      bind: hosts.tv.address,
    });
    return { ...hosts, receiver, args: [...receiver.target, '--bitrate', '2M', '--rounds', '1', '--buffer', '300'] };
  }

  test('ab --to counts an outage against the trial that it hit, and warns of a wired route', async (context) => {
    need(context, 'namespaces');
    const { receiver, phone, drop, args } = await twoEnds();
    const ab = startAb([...args, '--duration', '3'], { under: phone.under });
    // From the second trial's first second until after its end.
    await until(() => readLog(receiver.log, 'projection').length === 2 && readLog(receiver.log, 'stats').length > 3);
    drop('meta l4proto { tcp, udp }');
    await receiver.summary(1);
    drop();
    expect(await ab.process.exited).toBe(0);
    const { runs, notes } = ab.results();
    expect(runs.map(({ arm, rebufferRatio, error }) => [arm, rebufferRatio > 0.3 && rebufferRatio < 1, error])).toEqual(
      [
        ['tack', false, null],
        ['rtp', true, null],
        ['tcp-cubic', false, null],
        ['tcp-bbr', false, null],
      ],
    );
    expect(notes.join()).toMatch(/sender's route, over air, is wired.*receiver's route/);
    expect(ab.read('report.html')).not.toMatch(/<i>|482913/);
  });

  test('an arm that a firewall blocks stays in the results as failed', async (context) => {
    need(context, 'namespaces');
    const { phone, drop, args } = await twoEnds();
    drop('meta l4proto tcp');
    const { runs } = (
      await runAb([...args, '--duration', '1', '--arms', 'tcp,tack'], { under: phone.under })
    ).results();
    expect(runs).toMatchObject([
      { arm: 'tcp', rebufferRatio: 1, error: expect.stringMatching(/Allow TCP/) },
      { arm: 'tack', error: null },
    ]);
  });

  test('an ordinary user is told how to allow a refused controller, and ab runs tcp in its place', async (context) => {
    need(context, 'namespaces');
    const allowed = readFileSync('/proc/sys/net/ipv4/tcp_allowed_congestion_control', 'utf8');
    const refused = ['cubic', 'bbr'].find((name) => !allowed.includes(name));
    const { receiver, phone, args } = await twoEnds();
    // In a user namespace of its own, it has no privileges over the host's network.
    const options = { under: [...phone.under, 'unshare', '--user'] };
    const { runs, notes } = (await runAb([...args, '--duration', '1'], options)).results();
    expect(runs.filter(({ error }) => error)).toEqual([]);
    expect(runs.map(({ arm }) => arm).includes('tcp')).toBe(refused !== undefined);
    if (!refused) return;
    expect(notes[0]).toContain(`in place of tcp-${refused}`);
    const sender = receiver.send(['test', '--transport', `tcp-${refused}`], options);
    expect([await sender.exited, sender.stderr]).toEqual([1, expect.stringMatching(/modprobe tcp_\w+ .*sysctl -w/)]);
  });
});
