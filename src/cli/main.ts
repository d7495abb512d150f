#!/usr/bin/env node
import { createRequire } from 'node:module';

// The build makes this one file of program.ts and all that it imports. Loaded one by one, they would delay every
// command by a quarter of a second.
createRequire(import.meta.url)('./program.cjs');
