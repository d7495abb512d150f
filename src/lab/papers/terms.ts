/** What the words in the experiments' tables mean. */
export const TERMS = {
  R: 'The number of data packets that the sender asks the receiver to answer with one ACK. TCP’s usual delayed ACK is R = 2.',
  CUBIC: 'Our model of TCP, under the congestion controller that slows down at each loss.',
  BBR: 'Our model of TCP, under the congestion controller that paces itself to the rate that it measures.',
  'Mbit/s': 'Goodput: the data delivered, without headers or repeats.',
  'kbit/s sent back': 'What the ACKs take of the way back.',
  'packets an ACK':
    'The data packets sent for each ACK. It falls short of R where the window holds too few packets, or losses bring more ACKs.',
  Gain: 'How much more goodput TACK’s ACKs leave than TCP’s.',
  'every:L': 'An ACK for every L data packets. TCP’s usual delayed ACK is every:2.',
  'Times fewer': 'Delayed ACKs a second, divided by TACKs a second.',
  IACK: 'An ACK sent at once when a packet is found missing, between the periodic TACKs. The first two columns are in kB.',
  Rich: 'Each TACK also lists older gaps, so that a lost one is made good by the next.',
  Poor: 'Each TACK lists only one gap.',
  Bias: 'How far plain sampling’s least round-trip time is above TACK’s.',
  Rebuffering: 'The share of the time for which the picture stood still.',
  Macroblocking: 'The number of runs of frames shown with parts missing.',
  NewReno: 'The baseline: an ACK for every second packet, or after 200 ms.',
  AckEvery: 'NewReno with an ACK for each packet.',
  ABC: 'NewReno with appropriate byte counting: its window grows by the bytes acknowledged, not by the ACK.',
  ACC: 'ACK congestion control: fewer ACKs are sent when they meet congestion.',
  Smart: 'Smartacking: an ACK for each packet until the link is full, then just before the sender’s window runs out.',
  Extended: 'Smartacking that sends each ACK a share of the RTT early, not a whole one, and adapts that share.',
  'Fixed RTT': 'Smartacking whose receiver does not measure the RTT again after the handshake.',
} as const;

export type Term = keyof typeof TERMS;
