// Runs the trials that a TrialPool sends.
import { parentPort } from 'node:worker_threads';
import { runTrial, type TrialSpec } from './trial.ts';

parentPort?.on('message', ({ trial, seed }: { trial: TrialSpec; seed: number }) =>
  parentPort?.postMessage(runTrial(trial, seed)),
);
