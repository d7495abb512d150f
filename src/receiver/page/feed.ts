import type { FromPage, ToPage } from '../web/protocol.ts';
import { Screen } from './screen.ts';

const RECONNECT_MS = 500;
const REPORT_MS = 500;

export interface FeedEvents {
  onMessage(message: ToPage | { type: 'offline' }): void;
  /** Called with why there is no picture, and with '' when that has passed. */
  onProblem(text: string): void;
}

/** A receiver's WebSocket, kept open, with its frames drawn on a canvas. */
export class Feed {
  readonly #path: string;
  readonly #events: FeedEvents;
  readonly #screen: Screen;
  #socket: WebSocket | undefined;

  constructor(path: string, canvas: HTMLCanvasElement, events: FeedEvents) {
    this.#path = path;
    this.#events = events;
    this.#screen = new Screen(canvas, { send: (message) => this.send(message), onProblem: events.onProblem });
    setInterval(() => this.#screen.sendReport(), REPORT_MS);
    this.#connect();
  }

  send(message: FromPage): void {
    if (this.#socket?.readyState === WebSocket.OPEN) this.#socket.send(JSON.stringify(message));
  }

  #connect(): void {
    this.#socket = new WebSocket(`ws://${location.host}${this.#path}`);
    this.#socket.binaryType = 'arraybuffer';
    this.#socket.onmessage = ({ data }: MessageEvent<string | ArrayBuffer>): void => {
      if (typeof data === 'string') this.#onMessage(JSON.parse(data));
      else this.#screen.receive(data);
    };
    this.#socket.onclose = (): void => {
      this.#onMessage({ type: 'offline' });
      setTimeout(() => this.#connect(), RECONNECT_MS);
    };
  }

  #onMessage(message: ToPage | { type: 'offline' }): void {
    if (message.type !== 'stats') {
      this.#screen.clear();
      this.#events.onProblem('');
    }
    this.#events.onMessage(message);
  }
}
