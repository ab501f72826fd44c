// Ties the list of weak regions and the tablet to the server, which holds the strokes for every tab.
import { Vector3 } from "three";
import { askFloats, element } from "./api";
import type { Constraint, Field, Region, State } from "./api";
import type { Scene } from "./scene";
import type { Session } from "./session";
import { fail, tell } from "./status";
import { Tablet } from "./tablet";

export class Review {
  private readonly tablet: Tablet;
  private picked = "";
  private refining = false;
  /** The server's count of changes, as of the preview that is shown. */
  private drawn = -1;

  constructor(private readonly session: Session, private readonly scene: Scene, points: Float32Array) {
    this.tablet = new Tablet(() => session.state, points, {
      stroke: (stroke) => session.inTurn(() => this.addStroke(stroke)),
      moved: () => void this.drawSection().catch(fail),
    });
    element("free").onclick = () => this.openFreeSection();
    element("scene").ondblclick = (event) => scene.measuring || this.openFreeSection(event);
    element("undo").onclick = () => session.inTurn(() => this.undo());
    element("save").onclick = () => session.inTurn(() => this.save());
    element("refine").onclick = () => session.inTurn(() => this.refine());
    onkeydown = (event) => {
      const button = { z: "undo", s: "save" }[event.key];
      if (!button || !(event.ctrlKey || event.metaKey)) return;
      event.preventDefault();
      element(button).click();
    };
    onbeforeunload = (event) => {
      if (session.state.field?.drafted === false) event.preventDefault();
    };
  }

  async show(state: State, field: Field): Promise<void> {
    if (this.drawn !== state.changes) {
      this.scene.setVertices("preview", await askFloats("preview"));
      await this.drawSection();
      this.drawn = state.changes ?? 0;
    }
    this.showField(field);
    this.followRefinement(field);
  }

  private async drawSection(): Promise<void> {
    await this.tablet.draw();
    this.scene.showSection(this.tablet.plane());
  }

  private showField(field: Field): void {
    element("genus").textContent = String(field.genus);
    element("parts").textContent = `${field.components} ${field.components === 1 ? "part" : "parts"}, at a coarse level`;
    element("no-regions").hidden = field.regions.length > 0;
    element("undo").disabled = !field.can_undo;
    element("save").disabled = field.saved;
    element("refine").disabled = Boolean(field.refinement.stage || this.session.state.following?.stage);
    this.scene.markRegions(field.regions);
    element("regions").replaceChildren(
      ...field.regions.map((region, i) => {
        const item = document.createElement("li");
        const button = item.appendChild(document.createElement("button"));
        button.textContent = `${i + 1}. Barely ${region.value < 0 ? "solid" : "empty"} · ${Math.round(100 * region.weakness)}% weak`;
        button.title = region.position.map((x) => x.toPrecision(9)).join(" ");
        button.ariaCurrent = String(region.position.join() === this.picked);
        button.onclick = () => this.pick(region, i, field);
        return item;
      }),
    );
  }

  private pick(region: Region, number: number, field: Field): void {
    this.picked = region.position.join();
    this.showField(field);
    const centre = new Vector3(...region.position);
    const half = Math.max(1.2 * region.radius, 4 * field.voxel);
    this.tablet.open(`Weak region ${number + 1}`, centre, new Vector3(...region.tablet.normal), half);
    this.scene.focus(centre, 9 * half);
  }

  private openFreeSection(pointer?: MouseEvent): void {
    const { centre, normal } = this.scene.placeAt(pointer);
    this.tablet.open("Free section", centre, normal, Math.max(...this.session.state.size) * (pointer ? 0.2 : 0.55));
  }

  private async addStroke(stroke: Constraint[]): Promise<void> {
    const started = performance.now();
    try {
      await this.session.send("stroke", stroke);
    } catch (error) {
      this.tablet.repaint();
      throw new Error(`The stroke was not taken: ${(error as Error).message}`);
    }
    element("show-preview").checked = true;
    this.scene.showLayers();
    tell(`Updated in ${Math.round(performance.now() - started)} ms; not saved yet.`);
  }

  private async undo(): Promise<void> {
    await this.session.send("undo", {});
    tell(this.session.state.field?.saved ? "Undone." : "Undone; not saved yet.");
  }

  private async save(): Promise<void> {
    await this.session.send("save", {});
    tell(`Saved. Give the next run --constraints ${this.session.state.field?.file}`);
  }

  private async refine(): Promise<void> {
    // A refinement may be over by the time of the answer.
    await this.session.send("refine", {}, () => (this.refining = true));
  }

  private followRefinement({ refinement: { stage, failure }, changed_since_refining }: Field): void {
    const ended = this.refining && !stage;
    this.refining = stage !== "";
    if (stage) tell(`Refining: ${stage}`);
    if (!ended) return;
    if (failure) return tell(failure, true);
    if (changed_since_refining) return tell("The new mesh lacks the changes that were made meanwhile. Press Refine again.", true);
    element("show-result").checked = true;
    this.scene.showLayers();
    tell("Refined. ashlar export writes this mesh from the store.");
  }
}
