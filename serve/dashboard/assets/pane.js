// A pane is a heading over a list that is loaded from the daemon, and that grows on request.

import { mayPass } from "./api.js";
import { byId, el, empty, notice, redraw } from "./dom.js";

const PAGE = 14;

export class Pane {
  #name;
  #most;
  #element;
  #heading;
  #subject = null;
  #size = PAGE;
  #turn = 0; // an answer is dropped if a later request was made meanwhile
  #loading = false;
  #isDue = false; // for another load, once none is under way

  // The pane fills the element NAME-pane, and grows to at most so many rows.
  constructor(name, most = PAGE) {
    this.#name = name;
    this.#most = most;
    this.#heading = el("h3", { id: `${name}-heading`, tabIndex: -1 });
    this.#element = byId(`${name}-pane`);
    this.#element.append(this.#heading, el("div", { id: `${name}-body` }));
  }

  // show turns to a subject. load(n) resolves to {heading, rows, draw, whenEmpty}, where draw makes a row's element.
  // It may add more, if rows are left out, warnings, and hidden. The title is the heading if it fails.
  show(title, load) {
    this.#subject = { title, load };
    this.#size = PAGE;
    this.#element.ariaBusy = true;
    return this.#load();
  }

  // refresh loads the subject again if that failed, or if what it shows may have changed.
  refresh(changed) {
    this.#isDue ||= changed;
    if (this.#subject && this.#isDue && !this.#loading) this.#load();
  }

  // reveal brings the pane onto the screen, and the keyboard to its start.
  reveal() {
    this.#heading.focus({ preventScroll: true });
    this.scrollIntoView();
  }

  scrollIntoView() {
    this.#element.scrollIntoView({ block: "nearest" });
    this.#heading.scrollIntoView({ block: "nearest" }); // the pane may be taller than the screen
  }

  clear(heading, whenEmpty) {
    this.#subject = null;
    this.#turn++;
    this.#draw({ heading, rows: [], whenEmpty });
  }

  async #load() {
    const turn = ++this.#turn;
    const { title, load } = this.#subject;
    this.#loading = true;
    this.#isDue = false;
    const failure = (error) => ({ heading: title, rows: [], error: error.message, shouldRetry: mayPass(error) });
    const content = await load(this.#size).catch(failure);
    if (turn !== this.#turn) return;
    this.#loading = false;
    this.#isDue ||= content.shouldRetry;
    this.#draw(content);
  }

  async #grow() {
    const shown = this.#size;
    this.#size = Math.min(this.#most, 3 * this.#size);
    await this.#load();
    byId(this.#name).children[shown]?.querySelector("button")?.focus();
  }

  #draw(content) {
    const { heading, rows, draw, whenEmpty, more, error, warnings = [], hidden = false } = content;
    this.#element.hidden = hidden;
    this.#element.ariaBusy = false;
    this.#heading.textContent = heading;
    const rest = this.#size < this.#most
      ? el("button", { className: "more", name: "more", onclick: () => this.#grow() }, "Show more")
      : empty(`These are the first ${rows.length}.`);
    redraw(`${this.#name}-body`, content, () => [
      ...warnings.map(notice("warn")),
      error && el("p", { className: "error", role: "alert" }, error),
      el("ol", { id: this.#name }, ...rows.map((row) => draw(row)), rows.length === 0 && !error && empty(whenEmpty, "li")),
      more && rest,
    ].filter(Boolean));
  }
}
