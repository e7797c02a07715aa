import type { Feature } from '../feature.ts';
import { stealth } from './declarations.ts';

const { settings } = stealth;

export const stealthFeature: Feature = {
  name: 'stealth',
  kinds: [stealth],
  compile(rules, configuration) {
    const entry = configuration.only(stealth);
    const lanAddress = entry.get(settings.lanAddress);
    return {
      ...rules,
      stealth: {
        lanAddress: lanAddress === 'none' ? undefined : lanAddress,
        wanAddress: entry.get(settings.wanAddress),
        forward: entry.get(settings.forward),
        broadcasts: entry.get(settings.broadcasts),
        unknownArp: entry.get(settings.unknownArp),
        passEthertypes: entry.get(settings.passEthertype),
      },
    };
  },
};
