/** JSON Lines, one event a line. */
export type Log = (event: string, fields?: object) => void;

export const noLog: Log = () => {};
