/** A shipped filter: RE2 regexes that each capture `<ip>` once. */
export interface Preset {
  description: string;
  regex: string[];
}
