import fc from 'fast-check';

// The same cases run every time. PROPERTY_SEED explores others.
fc.configureGlobal({ seed: Number(process.env.PROPERTY_SEED ?? 20_210_801) });
