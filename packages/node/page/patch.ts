// Changes only what differs, so that a refresh costs the reader neither focus nor selection.

function patchAttributes(shown: Element, wanted: Element): void {
  for (const name of shown.getAttributeNames()) {
    if (!wanted.hasAttribute(name)) shown.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (shown.getAttribute(name) !== value) shown.setAttribute(name, value);
  }
}

function patchNode(shown: ChildNode, wanted: Node): void {
  if (shown.isEqualNode(wanted)) return;
  if (shown instanceof Element && wanted instanceof Element && shown.tagName === wanted.tagName) {
    patchAttributes(shown, wanted);
    patch(shown, [...wanted.childNodes]);
  } else {
    shown.replaceWith(wanted);
  }
}

export function patch(parent: Element, children: (Node | string)[]): void {
  const shown = [...parent.childNodes];
  for (const [index, child] of children.entries()) {
    const wanted = typeof child === 'string' ? new Text(child) : child;
    const existing = shown[index];
    if (existing) patchNode(existing, wanted);
    else parent.append(wanted);
  }
  for (const surplus of shown.slice(children.length)) surplus.remove();
}

function holdsSelection(region: Element): boolean {
  const selection = getSelection();
  return selection?.isCollapsed === false && selection.containsNode(region, true);
}

/**
 * A region with selected text stands still as a whole, and says so. Keeping only the selected
 * text could show one epoch's root beside another's number.
 */
export function patchUnlessSelected(region: Element, content: Element): void {
  const held = holdsSelection(region) && !content.isEqualNode(region.firstChild);
  region.classList.toggle('held', held);
  if (!held) patch(region, [content]);
}
