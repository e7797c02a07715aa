/** The menu's items for the pages that are written by hand. */
import type { Area } from '../../../os/config/rights.ts';
import type { DeskStanding } from '../../tree/desk/desk.ts';
import type { Translate } from '../visit.ts';
import type { Place } from './navigation.ts';

export function handWrittenPlaces(t: Translate, { viewAreas, editAreas }: DeskStanding): Place[] {
  const views = (...areas: Area[]) => areas.some((area) => viewAreas.includes(area));
  const forwards = editAreas.includes('filters') && editAreas.includes('routes');
  const places: (Place | false)[] = [
    { section: 'status', label: t('Home'), href: '/' },
    views('diagnostics') && { section: 'status', label: t('Who is using the line'), href: '/hosts' },
    views('diagnostics') && { section: 'status', label: t('Sessions'), href: '/sessions' },
    views('diagnostics') && { section: 'status', label: t('Log'), href: '/log' },
    views('diagnostics') && { section: 'status', label: t('Usage'), href: '/usage' },
    views('dhcp') && { section: 'status', label: t('Leases'), href: '/leases' },
    forwards && { section: 'firewall', label: t('Forward a port'), href: '/forward' },
    views('diagnostics') && { section: 'firewall', label: t('Why was this blocked?'), href: '/why' },
    views('backup', 'upgrade', 'setup') && { section: 'system', ...upkeepParent(t) },
    views('backup') && { section: 'system', label: t('Revisions'), href: '/revisions' },
  ];
  return places.filter((place) => place !== false);
}

export function upkeepParent(t: Translate) {
  return { label: t('Backup and upkeep'), href: '/upkeep' };
}
