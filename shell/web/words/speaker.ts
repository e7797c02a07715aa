/** Chooses the language of a request. */
import type { Link } from '../../../os/services/link.ts';
import type { Browser } from '../visit.ts';
import { english } from './translate.ts';

export type Speaker = (acceptLanguage: string | undefined) => Promise<Pick<Browser, 'language' | 't'>>;

export function speakerOver(_link: Pick<Link, 'call'>): Speaker {
  return async () => ({ language: 'en', t: english });
}
