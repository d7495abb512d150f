/** What was asked for makes no sense, whatever the files and devices that it names. */
export class UsageError extends Error {}
