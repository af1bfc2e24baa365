// Makes elements. Text only ever goes in as text.

export function byId(id: string): HTMLElement {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

export function html(tag: string, text: string): HTMLElement {
  const element = document.createElement(tag);
  element.textContent = text;
  return element;
}

export function svg(
  tag: string,
  attributes: Record<string, string | number>,
  ...children: (Node | string)[]
): SVGElement {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/** What stands between backticks becomes code. */
export function paragraph(text: string): HTMLElement {
  const element = html("p", "");
  element.append(...text.split(/`([^`]+)`/).map((part, at) => (at % 2 ? html("code", part) : part)));
  return element;
}
