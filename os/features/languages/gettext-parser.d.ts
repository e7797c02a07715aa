declare module 'gettext-parser' {
  export interface Translation {
    msgid: string;
    msgid_plural?: string;
    msgstr?: string[];
    comments?: { flag?: string };
  }

  export const po: {
    parse(text: string): { translations: Record<string, Record<string, Translation>> };
  };
}
