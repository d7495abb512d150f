import type { Millis } from '../../base/units.ts';
import { append, byId } from './dom.ts';

/** The buttons and the pointer go this long after they were last used. */
const LINGER: Millis = 3000;
/** The same for someone who steps through them with keys. */
const KEYS_LINGER: Millis = 8000;

/** Each icon is a path to be stroked, in a square of 24. */
const BUTTONS = {
  mute: { label: 'Mute', icon: 'M3 9v6h4l5 4V5L7 9zM16 9l6 6M22 9l-6 6' },
  statistics: { label: 'Statistics', icon: 'M5 20v-7M12 20V4M19 20V9' },
  fullScreen: { label: 'Full screen', icon: 'M4 9V4h5M15 4h5v5M20 15v5h-5M9 20H4v-5' },
  joinInfo: { label: 'How to join', icon: 'M4 4h6v6H4zM14 4h6v6h-6zM4 14h6v6H4zM14 14h2v2M20 14v6h-6' },
  stop: { label: 'Stop', icon: 'M5 5h14v14H5z' },
} as const;

export type Tool = keyof typeof BUTTONS;

/** The page's own buttons, which come with a movement of the mouse, a tap, Tab or a remote's Menu key. */
export class Toolbar {
  readonly #bar = byId('toolbar');
  readonly #buttons = new Map<Tool, HTMLElement>();
  #timer: ReturnType<typeof setTimeout> | undefined;

  /** It has a button for each action that is given. */
  constructor(actions: { [tool in Tool]?: (() => void) | undefined }) {
    for (const tool of Object.keys(BUTTONS) as Tool[]) {
      const action = actions[tool];
      if (action) this.#add(tool, action);
    }
    // A button that kept the focus after a click would take Space and OK for itself.
    this.#bar.addEventListener('mousedown', (event) => event.preventDefault());
    this.#bar.addEventListener('focusin', () => this.#wake());
    // A finger wakes it only as it lifts, so that the same tap presses nothing.
    addEventListener('pointermove', ({ pointerType }) => pointerType === 'touch' || this.#wake());
    addEventListener('click', () => this.#wake());
  }

  setPressed(tool: Tool, pressed: boolean): void {
    this.#buttons.get(tool)?.setAttribute('aria-pressed', String(pressed));
  }

  /** Returns whether it has used the key. It takes the arrows only while one of its buttons has the focus. */
  onKey(key: string): boolean {
    const shown = [...this.#buttons.values()].filter((button) => button.offsetWidth > 0);
    const at = shown.indexOf(document.activeElement as HTMLElement);
    if (at < 0) {
      if (key === 'contextmenu') shown[0]?.focus();
      return key === 'contextmenu';
    }
    if (key === 'arrowright') shown[(at + 1) % shown.length]?.focus();
    else if (key === 'arrowleft') shown[(at + shown.length - 1) % shown.length]?.focus();
    else if (key === 'escape' || key === 'contextmenu') this.#hide();
    else return false;
    return true;
  }

  #add(tool: Tool, action: () => void): void {
    const { label, icon } = BUTTONS[tool];
    const button = append(this.#bar, 'button');
    button.dataset.tool = tool;
    const svg = button.appendChild(document.createElementNS('http://www.w3.org/2000/svg', 'svg'));
    svg.setAttribute('viewBox', '0 0 24 24');
    svg.setAttribute('aria-hidden', 'true');
    svg.appendChild(document.createElementNS(svg.namespaceURI, 'path')).setAttribute('d', icon);
    append(button, 'span', '', label);
    // Neither a double click nor a key that is held down is a second press of Stop.
    button.addEventListener('click', ({ detail }) => (tool === 'stop' && detail === 2) || action());
    button.addEventListener('keydown', (event) => event.repeat && event.key === 'Enter' && event.preventDefault());
    this.#buttons.set(tool, button);
  }

  get #focused(): boolean {
    return this.#bar.contains(document.activeElement);
  }

  #wake(): void {
    document.body.classList.add('pointing');
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#hide(), this.#focused ? KEYS_LINGER : LINGER);
  }

  #hide(): void {
    document.body.classList.remove('pointing');
    // OK must not press a button that nobody can see.
    if (this.#focused) (document.activeElement as HTMLElement).blur();
  }
}
