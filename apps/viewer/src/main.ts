// Ties the list of weak regions, the tablet and the 3D view to the server.
import { Vector3 } from "three";
import { askFloats, askState, element } from "./api";
import type { Constraint, Field, Region, State } from "./api";
import { Scene } from "./scene";
import { Tablet } from "./tablet";

function tell(text: string, failed = false): void {
  element("status").textContent = text;
  element("status").classList.toggle("failed", failed);
}

function fail(error: Error): void {
  tell(error.message, true);
}

class Page {
  private readonly scene: Scene;
  private readonly tablet: Tablet;
  private readonly history: Constraint[][] = [];
  private picked = "";
  private queue = Promise.resolve();

  constructor(private state: State, points: Float32Array) {
    this.tablet = new Tablet(() => this.state, points, {
      stroke: (stroke) => this.inTurn(() => this.addStroke(stroke)),
      moved: () => void this.drawSection().catch(fail),
    });
    this.scene = new Scene(element("scene"), this.tablet.canvas, state);
    this.scene.setVertices("points", points);
    this.scene.loadResult();
    for (const id of ["show-result", "show-preview", "show-points", "y-up"]) element(id).onchange = () => this.showLayers();
    for (const part of document.querySelectorAll<HTMLElement>(".field")) part.hidden = !state.field;
    element("read-only").hidden = state.field !== null || !state.method;
    element("points-choice").hidden = points.length === 0;
    if (state.field) this.listen();
    this.inTurn(() => this.update(state));
  }

  private listen(): void {
    element("free").onclick = () => this.openFreeSection();
    element("scene").ondblclick = (event) => this.openFreeSection(event);
    element("undo").onclick = () => this.inTurn(() => this.undo());
    element("save").onclick = () => this.inTurn(() => this.save());
    element("refine").onclick = () => this.inTurn(() => this.followRefinement("refine", {}));
    onkeydown = (event) => {
      const button = { z: "undo", s: "save" }[event.key];
      if (!button || !(event.ctrlKey || event.metaKey)) return;
      event.preventDefault();
      element(button).click();
    };
    onbeforeunload = (event) => {
      if (!this.state.field?.saved) event.preventDefault();
    };
    if (this.state.field?.refinement.stage) this.inTurn(() => this.followRefinement("state"));
  }

  /** Each change starts from the answer to the one before. */
  private inTurn(change: () => Promise<void>): void {
    this.queue = this.queue.then(change).catch(fail);
  }

  private showLayers(): void {
    this.scene.show({ preview: element("show-preview").checked, points: element("show-points").checked, yUp: element("y-up").checked });
  }

  private async drawSection(): Promise<void> {
    await this.tablet.draw();
    this.scene.showSection(this.tablet.plane());
  }

  private async update(state: State): Promise<void> {
    if (state.mesh !== this.state.mesh) this.scene.loadResult();
    this.state = state;
    element("name").textContent = document.title = state.name;
    const topology = state.genus === null ? "open" : `genus ${state.genus}`;
    const size = `${state.faces.toLocaleString("en")} triangles`;
    element("result").textContent = state.method ? `Result of ${state.method}: ${size}, ${topology}` : size;
    if (state.field) {
      this.scene.setVertices("preview", await askFloats("preview"));
      await this.drawSection();
      this.showField(state.field);
    }
    this.showLayers();
  }

  private showField(field: Field): void {
    element("genus").textContent = String(field.genus);
    element("parts").textContent = `${field.components} ${field.components === 1 ? "part" : "parts"}, at a coarse level`;
    element("no-regions").hidden = field.regions.length > 0;
    element("undo").disabled = this.history.length === 0;
    element("save").disabled = field.saved;
    element("refine").disabled = field.refinement.stage !== "";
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
    this.tablet.open("Free section", centre, normal, Math.max(...this.state.size) * (pointer ? 0.2 : 0.55));
  }

  private async addStroke(stroke: Constraint[]): Promise<void> {
    const before = this.state.field?.constraints ?? [];
    const paintedOver = (old: Constraint): boolean =>
      stroke.some((c) => c.inside !== old.inside && new Vector3(...c.centre).distanceTo(new Vector3(...old.centre)) < 2 * c.radius);
    const started = performance.now();
    const state = await askState("constraints", [...before.filter((old) => !paintedOver(old)), ...stroke]);
    this.history.push(before);
    element("show-preview").checked = true;
    await this.update(state);
    tell(`Updated in ${Math.round(performance.now() - started)} ms; not saved yet.`);
  }

  private async undo(): Promise<void> {
    if (this.history.length === 0) return;
    const state = await askState("constraints", this.history.at(-1));
    this.history.pop();
    await this.update(state);
    tell("Undone; not saved yet.");
  }

  private async save(): Promise<void> {
    await this.update(await askState("save", {}));
    tell(`Saved. Give the next run --constraints ${this.state.field?.file}`);
  }

  private async followRefinement(path: string, body?: unknown): Promise<void> {
    const state = await askState(path, body);
    const { stage, failure } = state.field?.refinement ?? { stage: "", failure: "" };
    if (stage) {
      element("refine").disabled = true;
      tell(`Refining: ${stage}`);
      setTimeout(() => this.inTurn(() => this.followRefinement("state")), 400);
      return;
    }
    element("show-result").checked = true;
    await this.update(state);
    tell(failure || "Refined. ashlar export writes this mesh from the store.", failure !== "");
  }
}

askState("state")
  .then(async (state) => new Page(state, state.method ? await askFloats("points") : new Float32Array()))
  .catch(fail);
