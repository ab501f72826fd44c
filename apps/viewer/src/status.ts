// The line in which the page says how things went.
import { element } from "./api";

export function tell(text: string, failed = false): void {
  element("status").textContent = text;
  element("status").classList.toggle("failed", failed);
}

export function fail(error: Error): void {
  tell(error.message, true);
}

/** Says over the 3D view why it lacks something. An empty text takes the notice away. */
export function showTrouble(text: string, retry?: () => void): void {
  element("trouble").hidden = text === "";
  element("trouble-text").textContent = text;
  element("retry").hidden = !retry;
  element("retry").onclick = retry ?? null;
}
