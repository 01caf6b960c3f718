// Building the page. Strings only ever become text nodes, so no name is read as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Leaves equal text alone, so a selection survives and a screen reader does not repeat itself. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** The same for a metric's name, whose lines then break after a `_` or a `.`, not within a word. */
export function setName(node, name) {
  if (node.textContent === name) return;
  node.replaceChildren(
    ...name.split(/(?<=[_./:])/).flatMap((part, index) => (index ? [element("wbr"), part] : part)),
  );
}

/** Makes `children` the content of `parent`, without moving the one that has the focus. */
export function arrange(parent, children) {
  const wanted = new Set(children);
  for (const child of [...parent.children]) if (!wanted.has(child)) child.remove();
  let next = parent.firstElementChild;
  for (const child of children) {
    if (child.contains(document.activeElement) || child === next) next = child.nextElementSibling;
    else parent.insertBefore(child, next);
  }
}

/** The arrow keys move within a list, and a long one is `oneStop` for Tab. Call the result after changing it. */
export function arrowKeys(list, selector, { oneStop = true } = {}) {
  const items = () => [...list.querySelectorAll(selector)];
  const settle = () => {
    const all = oneStop ? items() : [];
    const stop = all.includes(document.activeElement)
      ? document.activeElement
      : all.find((item) => item.ariaCurrent);
    for (const item of all) item.tabIndex = item === (stop ?? all[0]) ? 0 : -1;
  };
  list.addEventListener("focusin", settle);
  list.addEventListener("keydown", (event) => {
    const all = items();
    const at = all.indexOf(document.activeElement);
    const to = { ArrowDown: at + 1, ArrowUp: at - 1, Home: 0, End: all.length - 1 }[event.key];
    if (to === undefined || at < 0) return;
    event.preventDefault();
    all[to]?.focus();
  });
  return settle;
}
