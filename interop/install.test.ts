import { pathToFileURL } from 'node:url';
import { test } from 'vitest';
import { copyOf, run } from '../e2e/support/copies.ts';
import { checkInstall, SOURCES } from '../e2e/support/install.ts';
import { need } from '../e2e/support/machine.ts';

async function commitToGit(): Promise<string> {
  const cwd = copyOf(...SOURCES);
  // Neither the user's own settings nor, under a git hook, the checkout's repository.
  const env = { GIT_CONFIG_GLOBAL: '/dev/null', GIT_DIR: undefined, GIT_INDEX_FILE: undefined };
  const git = ['git', '-c', 'user.name=Test', '-c', 'user.email=test@example.com'];
  for (const args of [['init'], ['add', '.'], ['commit', '-m', 'Copy']]) await run([...git, ...args], { cwd, env });
  return `git+${pathToFileURL(cwd)}`;
}

test('a global install from a git URL, which fetches the build’s own tools, works', async (context) => {
  need(context, 'posix');
  await checkInstall(await commitToGit());
});
