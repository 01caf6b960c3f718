// A long list in a side panel. Look-alikes share a row until it is opened, and only the rows scrolled to exist.
import { arrange, arrowKeys, element, setName, setText } from "../picture/dom.js";

const ROWS_A_TIME = 100;
const PARTS = ["name", "tag", "labels", "text"];

export class FoldedList {
  #list;
  #settleKeys;
  #look;
  #groups = [];
  #opened = new Set();
  #rows = new Map();
  #limit = ROWS_A_TIME;

  /**
   * `look.item(item, inside)` and `look.group(items)` describe a row: the text of its PARTS, `href`, `title`,
   * `current`, and `data` for its style. Groups of `look.foldsFrom` items are folded.
   */
  constructor(list, look) {
    [this.#list, this.#look] = [list, look];
    this.#settleKeys = arrowKeys(list, "a[href], button");
    const scroller = list.parentElement;
    scroller.onscroll = () => {
      const nearEnd = scroller.scrollTop + 2 * scroller.clientHeight >= scroller.scrollHeight;
      if (!nearEnd || this.#rows.size < this.#limit) return;
      this.#limit += ROWS_A_TIME;
      this.#render();
    };
  }

  rewind() {
    [this.#limit, this.#list.parentElement.scrollTop] = [ROWS_A_TIME, 0];
  }

  /** Each group is `{ key, items }`, and each item has a `key`. A group that is `spread` is never folded. */
  show(groups) {
    this.#groups = groups;
    this.#render();
  }

  *#wanted() {
    for (const { key, items, spread } of this.#groups) {
      const folds = !spread && items.length >= this.#look.foldsFrom;
      const expanded = this.#opened.has(key);
      if (folds) yield [`group ${key}`, { ...this.#look.group(items), group: key, expanded }];
      if (folds && !expanded) continue;
      for (const item of items)
        yield [`item ${item.key}`, { ...this.#look.item(item, folds), inside: folds }];
    }
  }

  #render() {
    const rows = new Map();
    for (const [key, look] of this.#wanted()) {
      rows.set(key, fill(this.#rows.get(key) ?? this.#newRow(look.group), look));
      if (rows.size === this.#limit) break;
    }
    this.#rows = rows;
    arrange(this.#list, [...rows.values()]);
    this.#settleKeys();
  }

  #newRow(group) {
    const parts = PARTS.map((className) => element("span", { className }));
    const onclick = () => {
      if (!this.#opened.delete(group)) this.#opened.add(group);
      this.#render();
    };
    const [tag, properties] = group === undefined ? ["a", {}] : ["button", { type: "button", onclick }];
    return element("li", {}, element(tag, { className: "row", ...properties }, ...parts));
  }
}

function fill(row, look) {
  const control = row.firstChild;
  PARTS.forEach((part, index) =>
    (part === "name" ? setName : setText)(control.children[index], look[part] ?? ""),
  );
  Object.assign(control, { title: look.title ?? "", ariaCurrent: look.current ? "page" : null });
  control.ariaExpanded = look.expanded ?? null;
  if (look.href) control.href = look.href;
  Object.assign(row.dataset, look.data);
  row.classList.toggle("inside", Boolean(look.inside));
  return row;
}
