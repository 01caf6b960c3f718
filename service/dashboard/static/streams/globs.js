// The API's globs: `*` is any text, `?` any character, and `\` makes the next one literal.

export const literal = (name) => name.replace(/[*?\\]/g, "\\$&");

/** A test of names. It takes each piece between stars at its first place, so it never backtracks. */
export function matcher(glob) {
  const pieces = [""];
  for (const [token] of glob.matchAll(/\\[*?\\]|./gsu)) {
    if (token === "*") pieces.push("");
    else
      pieces[pieces.length - 1] +=
        token === "?" ? "." : `\\u{${[...token].at(-1).codePointAt(0).toString(16)}}`;
  }
  pieces[0] = `^${pieces[0]}`;
  pieces[pieces.length - 1] += "$";
  const patterns = pieces.map((piece) => new RegExp(piece, "gsu"));
  return (name) => {
    let place = 0;
    return patterns.every((pattern) => {
      pattern.lastIndex = place;
      const found = pattern.test(name);
      place = pattern.lastIndex;
      return found;
    });
  };
}
