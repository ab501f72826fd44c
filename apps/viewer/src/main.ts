// Builds the page from the server's state, and keeps its heading true.
import { askFloats, askState, element } from "./api";
import type { State } from "./api";
import { Review } from "./review";
import { Scene } from "./scene";
import { Session } from "./session";
import { fail, showTrouble, tell } from "./status";

/** What the page is built around. If a batch run changes any of it, the page starts afresh. */
function foundation({ origin, size, attributes, field }: State): string {
  return JSON.stringify([origin, size, attributes, field === null]);
}

function showHeading(state: State): void {
  element("name").textContent = document.title = state.name;
  const topology = state.genus === null ? "open" : `genus ${state.genus}`;
  const size = `${state.faces.toLocaleString("en")} triangles`;
  element("result").textContent = state.method ? `Result of ${state.method}: ${size}, ${topology}` : size;
}

function tellOfOtherRun({ following, tiles }: State, before: State): void {
  if (following?.stage) tell(`Another run has changed the store. Its mesh is being loaded: ${following.stage}`);
  else if (following?.failure) tell(`The store could not be loaded again: ${following.failure}`, true);
  else if (before.following?.stage || tiles !== before.tiles) tell("This is the mesh of the store's last run.");
}

async function start(): Promise<void> {
  const first = await askState("state");
  showHeading(first);
  const points = first.method ? await askFloats("points") : new Float32Array();
  const scene = new Scene(element("scene"), element("section"), first);
  scene.setVertices("points", points);
  scene.loadResult();
  for (const part of document.querySelectorAll<HTMLElement>(".field")) part.hidden = !first.field;
  element("read-only").hidden = first.field !== null || !first.method;
  element("points-choice").hidden = points.length === 0;
  const session = new Session(first, async (state, before) => {
    if (foundation(state) !== foundation(first)) return location.reload();
    if (state.tiles !== before.tiles) scene.loadResult(state);
    showHeading(state);
    tellOfOtherRun(state, before);
    if (state.field) await review?.show(state, state.field);
  });
  const review = first.field && new Review(session, scene, points);
  tellOfOtherRun(first, first);
  session.start();
}

start().catch((error: Error) => {
  fail(error);
  showTrouble(error.message, () => location.reload());
});
