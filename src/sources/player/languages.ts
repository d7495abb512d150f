const NAMES = new Intl.DisplayNames('en', { type: 'language', fallback: 'none' });
const CODE = /^[a-z]{2,3}([-_]([a-z]{4}|[a-z]{2}|\d{3})){0,2}$/i;
const LETTERS = [...'abcdefghijklmnopqrstuvwxyz'];
/** Bokmål and Nynorsk are both tagged as Norwegian by most programs. */
const MACROLANGUAGES: Record<string, string> = { nb: 'no', nn: 'no' };

let byName: Map<string, string> | undefined;

/** The BCP 47 form of a code or an English name: `fr` for `fr`, `FRE`, `fra` and `French`. Undefined for `und`, and for other words. */
export function languageOf(word: string | undefined): string | undefined {
  if (word === undefined || /^und$/i.test(word)) return undefined;
  if (!CODE.test(word)) return namedLanguage(word);
  try {
    return Intl.getCanonicalLocales(word.replaceAll('_', '-'))[0];
  } catch {
    return undefined;
  }
}

function namedLanguage(name: string): string | undefined {
  byName ??= new Map(
    LETTERS.flatMap((first) => LETTERS.map((second) => first + second)).flatMap((code) => {
      const known = NAMES.of(code);
      return known ? [[known.toLowerCase(), languageOf(code) ?? code] as const] : [];
    }),
  );
  return byName.get(name.toLowerCase());
}

/** In English. Undefined for a code that names no known language. */
export function languageName(language: string): string | undefined {
  return NAMES.of(language);
}

/** Whatever their regions and scripts. An unknown language is like no other. */
export function sameLanguage(a: string | undefined, b: string | undefined): boolean {
  const base = (language: string): string => {
    const [code = ''] = language.split('-');
    return MACROLANGUAGES[code] ?? code;
  };
  return a !== undefined && b !== undefined && base(a) === base(b);
}
