// Ways to turn a field's values into colours, each with its legend.
import * as THREE from "three";
import { decimalsFor } from "./numbers";

export interface Scale {
  colourOf(value: number): THREE.Color;
  legend(): { keys: [string, THREE.Color][]; note: string };
}

const ramp = [0x30246e, 0x2b6fa0, 0x26a884, 0x9bd23f, 0xfbe936].map((hex) => new THREE.Color(hex));
/** As in the pictures of `--preview`. */
const [measured, filled] = [0xe4dccb, 0xf58c32].map((hex) => new THREE.Color(hex));
/** Of the values, at each end of the ramp, so that a few wild ones do not take all its colours. */
const clipped = 0.02;
/** More would fill the side of the page. */
const mostLabels = 24;

export function valueAt(sorted: Float32Array, share: number): number {
  return sorted[Math.min(Math.floor(share * sorted.length), sorted.length - 1)] ?? 0;
}

/** @param origin what the values are measured from */
export function rampScale(sorted: Float32Array, origin: number): Scale {
  const share = valueAt(sorted, clipped) < valueAt(sorted, 1 - clipped) ? clipped : 0;
  const [low, high] = [valueAt(sorted, share), valueAt(sorted, 1 - share)];
  const last = ramp.length - 1;
  const step = (high - low) / last;
  const colour = new THREE.Color();
  return {
    colourOf(value) {
      const at = THREE.MathUtils.clamp((value - low) / (step || 1), 0, last);
      const below = Math.min(Math.floor(at), last - 1);
      return colour.lerpColors(ramp[below], ramp[below + 1], at - below);
    },
    legend() {
      // A float has 7 digits.
      if (step === 0) return { keys: [[String(origin + Number(low.toPrecision(7))), ramp[0]]], note: "" };
      const text = (i: number): string => (i === 0 ? "≤ " : i === last ? "≥ " : "") + (origin + low + i * step).toFixed(decimalsFor(step));
      const note = `The ends are clipped: the lowest and the highest ${100 * share}% of the values take the end colours.`;
      return { keys: ramp.map((key, i) => [text(i), key]), note: share > 0 ? note : "" };
    },
  };
}

/** Hues a golden angle apart, so that neighbouring numbers differ most. */
export function labelScale(): Scale {
  const seen = new Set<number>();
  const colourOf = (label: number): THREE.Color => new THREE.Color().setHSL((Math.abs(label) * 0.382) % 1, 0.7, 0.5, THREE.SRGBColorSpace);
  return {
    colourOf(label) {
      if (seen.size <= mostLabels) seen.add(label);
      return colourOf(label);
    },
    legend: () => ({
      keys: [...seen].sort((a, b) => a - b).slice(0, mostLabels).map((label) => [String(label), colourOf(label)]),
      note: seen.size > mostLabels ? `Only ${mostLabels} of the labels are listed.` : "",
    }),
  };
}

/** Surface is filled where its value is over `beyond`. */
export function filledScale(beyond: number, note: string): Scale {
  return {
    colourOf: (value) => (value > beyond ? filled : measured),
    legend: () => ({ keys: [["measured", measured], ["filled", filled]], note }),
  };
}
