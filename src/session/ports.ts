export const DEFAULT_PORT = 7878;
export const DEFAULT_HTTP_PORT = 7879;
