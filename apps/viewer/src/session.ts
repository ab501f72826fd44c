// Keeps the page's state equal to the server's, which other tabs and batch runs change too.
import { askState, askText } from "./api";
import type { State } from "./api";
import { fail, tell } from "./status";

/** Soon enough to seem at once, and the question costs the server next to nothing. */
const pollMilliseconds = 1000;

export class Session {
  private queue = Promise.resolve();
  private unanswered = false;

  constructor(public state: State, private readonly show: (state: State, before: State) => Promise<void>) {}

  start(): void {
    this.inTurn(() => this.show(this.state, this.state));
    if (this.state.revision !== undefined) this.pollLater();
  }

  /** Each change starts from the answer to the one before. */
  inTurn(change: () => Promise<void>): void {
    this.queue = this.queue.then(change).catch(fail);
  }

  /** @param accepted is called before the answer is shown */
  async send(path: string, body?: unknown, accepted?: () => void): Promise<void> {
    const before = this.state;
    this.state = await askState(path, body);
    accepted?.();
    await this.show(this.state, before);
  }

  private pollLater(): void {
    setTimeout(() => this.inTurn(() => this.poll().finally(() => this.pollLater())), pollMilliseconds);
  }

  private async poll(): Promise<void> {
    const wasUnanswered = this.unanswered;
    this.unanswered = true;
    const revision = await askText("revision");
    this.unanswered = false;
    if (wasUnanswered) tell("");
    if (revision !== this.state.revision) await this.send("state");
  }
}
