/** Chooses the language of a request, and fetches its catalogue from the daemon when it is first needed. */
import { type Catalogue, ENGLISH, languageTag, type Offer } from '../../../os/features/languages/catalogue.ts';
import type { Link } from '../../../os/services/link.ts';
import type { Browser } from '../visit.ts';
import { english, translator } from './translate.ts';

type Speech = Pick<Browser, 'language' | 't'>;

export type Speaker = (acceptLanguage: string | undefined) => Promise<Speech>;

export const IN_ENGLISH: Speech = { language: ENGLISH, t: english };
const MOST_WISHES = 20;

/** The best liked first (RFC 9110, 12.5.4). */
function wishesIn(header: string): string[] {
  return header
    .split(',', MOST_WISHES)
    .map((wish) => {
      const [range, weight = '1'] = wish.replace(/\s/g, '').split(/;q=/i);
      return { tag: languageTag(range) ?? '', weight: Number(weight) };
    })
    .filter(({ tag, weight }) => tag !== '' && weight > 0)
    .sort((a, b) => b.weight - a.weight)
    .map(({ tag }) => tag);
}

function choose({ chosen, stamps }: Offer, acceptLanguage = ''): string {
  const tags = Object.keys(stamps);
  if (chosen !== 'auto') return tags.includes(chosen) ? chosen : ENGLISH;
  const nearest = (wish: string) => {
    const [language] = wish.split('-');
    return [wish, language].find((tag) => tags.includes(tag)) ?? tags.find((tag) => tag.startsWith(`${language}-`));
  };
  return wishesIn(acceptLanguage).map(nearest).find(Boolean) ?? ENGLISH;
}

export function speakerOver(link: Pick<Link, 'call'>): Speaker {
  const loaded = new Map<string, { readonly stamp: string; readonly speech: Promise<Speech> }>();

  async function load(language: string): Promise<Speech> {
    const catalogue = await link.call<Catalogue | undefined>('languages.read', language);
    return catalogue ? { language, t: translator(catalogue) } : IN_ENGLISH;
  }

  async function speak(acceptLanguage: string | undefined): Promise<Speech> {
    const offer = await link.call<Offer>('languages.offer');
    for (const [tag, { stamp }] of loaded) if (offer.stamps[tag] !== stamp) loaded.delete(tag);
    const tag = choose(offer, acceptLanguage);
    const entry = loaded.get(tag) ?? { stamp: offer.stamps[tag], speech: load(tag) };
    loaded.set(tag, entry);
    return entry.speech;
  }

  return (acceptLanguage) =>
    speak(acceptLanguage).catch(() => {
      loaded.clear();
      return IN_ENGLISH;
    });
}
