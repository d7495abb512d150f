// Runs the trials that a TrialPool sends.
import { parentPort } from 'node:worker_threads';
import { runTrial, type Trial } from './trial.ts';

parentPort?.on('message', ({ trial, seed }: { trial: Trial; seed: number }) =>
  parentPort?.postMessage(runTrial(trial, seed)),
);
