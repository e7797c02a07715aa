/** The menu's items for these pages. */
import type { DeskStanding } from '../../tree/desk/desk.ts';
import type { Place } from '../pages/navigation.ts';
import type { Translate } from '../visit.ts';

export function livePlaces(t: Translate, _standing: DeskStanding): Place[] {
  return [{ section: 'status', label: t('Home'), href: '/' }];
}
