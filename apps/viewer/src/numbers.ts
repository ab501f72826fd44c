/** A double holds no more. */
const mostDecimals = 16;

/** The decimals that show a step of this size with two digits. */
export function decimalsFor(step: number): number {
  return Math.min(mostDecimals, Math.max(0, 1 - Math.floor(Math.log10(step))));
}
